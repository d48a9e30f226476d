/**
 * When the windows of an actor with `earlyEvery` show their result so far. A change sets a processing-time timer for the
 * next multiple of the interval. That timer is all that is stored, so the option can come and go under open windows.
 */
import type { Context, Timer } from '../context.js';

type Clocked = Pick<Context<{}, {}>, 'now' | 'timers'>;

const PREFIX = 'early ';
/** In place of a window: the key's state says which have changed. */
export const MANY_WINDOWS = Infinity;

export class EarlyResults {
  constructor(readonly everyMs: number) {}

  /** `window` is a bound that its records do not usually move: the start of a session, and the end of any other. */
  noteChange({ now, timers }: Clocked, window: number): void {
    timers.registerProcessingTime(this.tickAfter(now), PREFIX + window);
  }

  /** It misses a timer that is overdue, or was set for another interval. That one will find its window gone. */
  forget({ now, timers }: Clocked, window: number): void {
    timers.deleteProcessingTime(this.tickAfter(now), PREFIX + window);
  }

  private tickAfter(now: number): number {
    return (Math.floor(now / this.everyMs) + 1) * this.everyMs;
  }
}

/** What `noteChange` was given, or undefined for a timer of another kind. */
export function changedWindowOf({ tag }: Timer): number | undefined {
  return tag?.startsWith(PREFIX) ? Number(tag.slice(PREFIX.length)) : undefined;
}
