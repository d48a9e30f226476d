/**
 * The time in which a thread was free to notice things. It stands still while something holds the thread, so that no
 * one else is timed out, or taken for idle, because of that.
 */
import type { Clock, Timeline } from './clock.js';

/**
 * This much work between two steps is no hold-up: what was waited for gets its turn soon enough. So free time passes
 * on a thread that is fully loaded with short turns.
 */
const SHORT_WORK_MS = 5;

export class FreeTime implements Timeline {
  private shortWorkMs = 0;
  private lastBusyMs: number;
  private wasHeld = false;

  constructor(private readonly clock: Clock) {
    this.lastBusyMs = this.busyMs();
  }

  now(): number {
    return this.clock.idleMs() + this.shortWorkMs;
  }

  /** It may call back early. On a thread that keeps being held it does so soon, as free time then moves only by ticks. */
  at(time: number, callback: () => void): () => void {
    const { steady } = this.clock;
    return steady.at(steady.now() + Math.min(time - this.now(), this.wasHeld ? SHORT_WORK_MS : Infinity), callback);
  }

  /** How long the thread has worked, from any origin. */
  busyMs(): number {
    return this.clock.steady.now() - this.clock.idleMs();
  }

  /** Call it once a step. Returns for how long the thread was held since the last. */
  tick(): number {
    const busyMs = this.busyMs();
    const workMs = Math.max(0, busyMs - this.lastBusyMs);
    const shortMs = Math.min(workMs, SHORT_WORK_MS);
    this.lastBusyMs = busyMs;
    this.shortWorkMs += shortMs;
    this.wasHeld = workMs > shortMs;
    return workMs - shortMs;
  }
}
