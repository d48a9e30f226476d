/**
 * Timers that repeat. Each is a processing-time timer for its next tick, whose tag also holds the interval. So the
 * table, the checkpoints and the backends treat it as any other timer.
 */

/** U+FFFF is no character: Unicode sets it aside for a program's own use. */
const PREFIX = '\uffffevery ';

export interface Repetition {
  /** As the handler gave it. */
  readonly tag: string;
  readonly everyMs: number;
}

export function repeatingTag({ tag, everyMs }: Repetition): string {
  return `${PREFIX}${everyMs} ${tag}`;
}

export function isRepeating(tag: string | undefined): boolean {
  return tag !== undefined && tag.charCodeAt(0) === 0xffff && tag.startsWith(PREFIX);
}

/** Undefined for the tag of a timer that fires once. */
export function repetitionOf(tag: string | undefined): Repetition | undefined {
  if (!isRepeating(tag)) return undefined;
  const gap = tag!.indexOf(' ', PREFIX.length);
  return { tag: tag!.slice(gap + 1), everyMs: Number(tag!.slice(PREFIX.length, gap)) };
}

/** The tag that handlers see. */
export function ownTag(tag: string | undefined): string | undefined {
  return repetitionOf(tag)?.tag ?? tag;
}

/** The first tick after both `tick` and `now`. Ticks keep their phase, however late one fires. */
export function nextTick(tick: number, everyMs: number, now: number): number {
  return tick + everyMs * Math.max(1, Math.floor((now - tick) / everyMs) + 1);
}
