/** The one owner of the slots' flags: each way in which they can change is a method here. All are O(1) unless they say so. */
import {
  brokenRule,
  CHANGED,
  type Keeping,
  LENT,
  LIVE,
  LOGGED,
  NEEDS_FULL_RECORD,
  ON_DISK,
  OWED,
  RECENT,
  SAVING,
  SWEPT,
  UNLOADED,
  UNSAVED,
} from '../rows/flags.js';
import type { RowChunks } from './row-chunks.js';

export class SlotFlags {
  /** The flags of the open row, or 0 if any flags were set since it was opened. */
  private known = 0;

  constructor(private readonly chunks: RowChunks) {}

  of(slot: number): number {
    const { chunks } = this;
    return chunks.words[chunks.chunkOf(slot)][2 * chunks.baseOf(slot)];
  }

  // Turns

  /** A row opens that has these flags. */
  open(flags: number): void {
    this.known = flags;
  }

  /** Whether `used` would change nothing for the open row, which is live. */
  alreadySay(changed: number): boolean {
    return ((changed | LIVE | RECENT | UNSAVED) & ~this.known) === 0;
  }

  /** A turn has ended that changed these columns, if any. Returns the flags from before. */
  used(slot: number, changed: number): number {
    const flags = this.of(slot);
    this.set(slot, changed === 0 ? flags | RECENT : flags | changed | RECENT | UNSAVED);
    return flags;
  }

  setLive(slot: number, isLive: boolean): void {
    this.change(slot, LIVE, isLive ? LIVE : 0);
  }

  setLent(slot: number, isLent: boolean): void {
    this.change(slot, LENT, isLent ? LENT : 0);
  }

  // The log

  /** At a cut. Returns whether the key has changed, and so is owed now. */
  oweIfChanged(slot: number): boolean {
    const flags = this.of(slot);
    if (flags & CHANGED) this.set(slot, flags | OWED);
    return (flags & CHANGED) !== 0;
  }

  /** The log has the key as it is. */
  logged(slot: number): void {
    const flags = this.of(slot) & ~(CHANGED | OWED | LOGGED);
    this.set(slot, flags & LIVE ? flags | LOGGED : flags);
  }

  /** The log may have half a record of the key. */
  loggingFailed(slot: number): void {
    this.change(slot, OWED, NEEDS_FULL_RECORD | LOGGED);
  }

  /** After `logged`, if the record was a full one. */
  swept(slot: number): void {
    this.change(slot, 0, SWEPT);
  }

  /** A compaction begins. It costs by the slots, and checks the flags of each on its way. */
  unsweepAll(slotLimit: number, keeping: Keeping): void {
    // Neighbours mostly have the same flags.
    for (let slot = 0, checked = 0; slot < slotLimit; slot++) {
      const flags = this.of(slot);
      const rule = flags === checked ? undefined : brokenRule((checked = flags), keeping);
      if (rule) throw new Error(`Slot ${slot} has the flags 0x${flags.toString(16)}, against the rule: ${rule}.`);
      if (flags & SWEPT) this.set(slot, flags & ~SWEPT);
    }
  }

  /** A cut takes over what is left of a compaction. It costs by the slots. */
  oweAllUnswept(slotLimit: number): void {
    for (let slot = 0; slot < slotLimit; slot++) {
      const flags = this.of(slot);
      if ((flags & (LIVE | SWEPT | OWED)) === LIVE) this.set(slot, flags | OWED);
    }
  }

  // The disk

  /** Whatever state the key has is only on disk. */
  unloaded(slot: number): void {
    this.change(slot, 0, UNLOADED);
  }

  /** Its state is being read into its row. */
  loading(slot: number): void {
    this.change(slot, UNLOADED, 0);
  }

  foundOnDisk(slot: number, hasLog: boolean): void {
    this.change(slot, 0, ON_DISK | LIVE | (hasLog ? LOGGED : 0));
  }

  /** Eviction has spared it once. */
  passedOver(slot: number): void {
    this.change(slot, RECENT, 0);
  }

  /** Its row is being written, or deleted. A deleted row no longer counts as on disk, and a new one does not yet. */
  saving(slot: number): void {
    if (this.of(slot) & LIVE) this.change(slot, UNSAVED | RECENT, SAVING);
    else this.change(slot, UNSAVED | RECENT | ON_DISK, 0);
  }

  /** What `saving` began is done. */
  saved(slot: number): void {
    if (this.of(slot) & SAVING) this.change(slot, SAVING, ON_DISK);
  }

  /** The slot is given back. */
  freed(slot: number): void {
    this.set(slot, 0);
  }

  private change(slot: number, cleared: number, added: number): void {
    this.set(slot, (this.of(slot) & ~cleared) | added);
  }

  private set(slot: number, flags: number): void {
    const { chunks } = this;
    chunks.words[chunks.chunkOf(slot)][2 * chunks.baseOf(slot)] = flags;
    this.known = 0;
  }
}
