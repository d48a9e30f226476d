/** The flags of a slot, and which of them may go together. Anyone may read them. Only `SlotFlags` changes them. */

/** Columns from this index on share one bit. */
export const LAST_COLUMN_BIT = 18;
export const TIMERS_CHANGED = 1 << 19;
/** A failed write may have left half a record of the key in the log, so the next must be a full one. */
export const NEEDS_FULL_RECORD = 1 << 20;
/** All of the above: what has changed since the key was last written to the log. */
export const CHANGED = (1 << 21) - 1;
/** Its changes belong to a cut that is being written, so they must be written before it changes again. */
export const OWED = 1 << 21;
/** The log may have a record of it. */
export const LOGGED = 1 << 22;
/** It holds state or timers. */
export const LIVE = 1 << 23;
/** The log has a full record of it from after the start of the last compaction. */
export const SWEPT = 1 << 24;
/** An async turn is working on a private copy of its row. */
export const LENT = 1 << 25;

// The rest concern only a backend that keeps state on disk.

/** The disk has a row for it. */
export const ON_DISK = 1 << 26;
/** It has changed since it was read from disk or written there. */
export const UNSAVED = 1 << 27;
/** Its state is only on disk. It has a slot for the sake of its timers. */
export const UNLOADED = 1 << 28;
/** It was used since eviction last came by. */
export const RECENT = 1 << 29;
/** Its row is being written. */
export const SAVING = 1 << 30;

/** Where an actor's state is kept. */
export interface Keeping {
  readonly hasLog: boolean;
  readonly hasDisk: boolean;
}

/** The rule that these flags break, or undefined if they are legal. */
export function brokenRule(flags: number, { hasLog, hasDisk }: Keeping): string | undefined {
  if (!hasLog && flags & (OWED | LOGGED | SWEPT | NEEDS_FULL_RECORD))
    return 'Without a log, no key is owed, logged or swept';
  if (!hasDisk && flags & (ON_DISK | UNLOADED | SAVING)) return 'Without a disk, no key is on it, saving or unloaded';
  if (flags & OWED && !(flags & CHANGED) && (hasDisk || (flags & (LIVE | SWEPT)) !== LIVE))
    return 'An owed key has changed, or is a live key of the heap that compaction has yet to write';
  if (flags & NEEDS_FULL_RECORD && !(flags & LOGGED)) return 'Half a record counts as logged';
  if (hasLog && flags & LIVE && !(flags & (CHANGED | LOGGED))) return 'A live key is logged, or has changed';
  if (!(flags & UNLOADED)) return undefined;
  if (flags & (OWED | LENT | UNSAVED | SAVING) || (hasLog && flags & CHANGED))
    return 'No turn, cut or write is pending for an unloaded key';
  if (flags !== UNLOADED && (flags & (LIVE | ON_DISK)) !== (LIVE | ON_DISK))
    return 'An unloaded key is new to the cache, or live and on disk';
  return undefined;
}
