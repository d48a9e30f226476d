/** Time, as the engine gets it. Tests replace it with a simulated one. */
import { performance } from 'node:perf_hooks';
import { hrtime } from 'node:process';
import { clearTimeout, setTimeout } from 'node:timers';

/** A time in milliseconds that can be read and waited for. */
export interface Timeline {
  now(): number;
  /** Calls back once `now` has reached `time`. Returns the way to cancel. It keeps no thread alive. */
  at(time: number, callback: () => void): () => void;
}

/**
 * The clock's own timeline is processing time, in whole epoch milliseconds. That is for `ctx.now`, processing-time timers,
 * TTL and what people read. It follows the wall clock, so no duration may go by it.
 */
export interface Clock extends Timeline {
  /** For durations. It never steps, and all threads of a process read the same. */
  readonly steady: Timeline;
  /** How much of the steady time this thread has had nothing to do. */
  idleMs(): number;
  /** For cutting work into slices, and measuring it. Unlike `steady`, it moves in a simulation as work is done. */
  stopwatch(): number;
}

/** Processing time stands still through a step back up to this size, as from a leap second, and follows a larger one. */
const MAX_BRIDGED_STEP_MS = 1000;
/** Node's timers count from when they were set, so a long one would miss a step of the wall clock. */
const MAX_WALL_SLEEP_MS = 1000;
const MAX_SLEEP_MS = 2 ** 31 - 1;
/** `performance.now` is the quicker to read, and `hrtime` is the same on every thread. */
const STEADY_ORIGIN_MS = Number(hrtime.bigint()) / 1e6 - performance.now();

/** What processing time reads, given what it read last and what the wall clock says. */
export function followWall(latest: number, wall: number): number {
  return wall < latest && latest - wall <= MAX_BRIDGED_STEP_MS ? latest : wall;
}

export class SystemClock implements Clock {
  readonly steady: Timeline = {
    now: () => STEADY_ORIGIN_MS + performance.now(),
    at: (time, callback) => sleepUntil(this.steady, time, callback, MAX_SLEEP_MS),
  };
  private latest = 0;

  now(): number {
    return (this.latest = followWall(this.latest, Date.now()));
  }

  at(timestamp: number, callback: () => void): () => void {
    return sleepUntil(this, timestamp, callback, MAX_WALL_SLEEP_MS);
  }

  idleMs(): number {
    return performance.nodeTiming.idleTime;
  }

  stopwatch(): number {
    return performance.now();
  }
}

function sleepUntil(timeline: Timeline, time: number, callback: () => void, maxSleepMs: number): () => void {
  const sleep = (): NodeJS.Timeout =>
    setTimeout(
      () => (timeline.now() >= time ? callback() : (timeout = sleep())),
      Math.min(Math.max(0, Math.ceil(time - timeline.now())), maxSleepMs),
    ).unref();
  let timeout = sleep();
  return () => clearTimeout(timeout);
}

/** One wake-up call that can be moved. */
export class Alarm {
  private setFor = Infinity;
  private cancel: (() => void) | undefined = undefined;

  constructor(
    private readonly timeline: Timeline,
    private readonly callback: () => void,
  ) {}

  /** Makes sure that it rings no later than `time`. */
  ringBy(time: number): void {
    if (time >= this.setFor) return;
    this.cancel?.();
    this.setFor = time;
    this.cancel = this.timeline.at(time, () => {
      this.setFor = Infinity;
      this.callback();
    });
  }

  clear(): void {
    this.cancel?.();
    this.setFor = Infinity;
  }
}
