/** The sender's clock, and its ways to wait. Tests put in one that is simulated. */
import { performance } from 'node:perf_hooks';
import { setImmediate, setTimeout } from 'node:timers/promises';

export interface Pacer {
  now(): number;
  /** Lets the host send its mail off, and take in replies. */
  yield(): Promise<void>;
  /** Yields, and rests for about `ms`. It may return much earlier. */
  rest(ms: number): Promise<void>;
  /** Resolves when `event` does, or after about `ms`. */
  waitFor(event: Promise<void>, ms: number): Promise<void>;
}

/** A timer is late by up to a millisecond, which would count as latency. So the last stretch of a wait is spent in naps. */
const TIMER_SLACK_MS = 2;
/** A nap blocks the host, so this is also how late a reply may be seen. */
const NAP_MS = 0.1;
const MAX_WAIT_MS = 100;

export class RealPacer implements Pacer {
  private nappedMs = 0;
  private readonly pillow = new Int32Array(new SharedArrayBuffer(4));

  /** How long the host has worked in all. Node counts a nap as work. */
  get busyMs(): number {
    return performance.eventLoopUtilization().active - this.nappedMs;
  }

  now(): number {
    return performance.now();
  }

  /** Twice, because the host's step that sends the mail off may be queued behind the first, and must not wait for a nap. */
  async yield(): Promise<void> {
    await setImmediate();
    await setImmediate();
  }

  async rest(ms: number): Promise<void> {
    if (ms > TIMER_SLACK_MS + 1) return setTimeout(Math.min(MAX_WAIT_MS, ms - TIMER_SLACK_MS));
    const from = this.now();
    Atomics.wait(this.pillow, 0, 0, NAP_MS);
    this.nappedMs += this.now() - from;
    await setImmediate();
  }

  waitFor(event: Promise<void>, ms: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = globalThis.setTimeout(resolve, Math.min(MAX_WAIT_MS, ms));
      void event.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}
