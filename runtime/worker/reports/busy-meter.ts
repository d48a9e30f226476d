/** The share of recent time that a thread spent working. */
import type { Clock } from '../../time/clock.js';

const WINDOW_MS = 1000;

export class BusyMeter {
  /** The current window, and the one before it. */
  private startedAt: number;
  private busyMs = 0;
  private earlierMs = 0;
  private earlierBusyMs = 0;

  constructor(private readonly clock: Clock) {
    this.startedAt = clock.stopwatch();
  }

  /** From 0 to 1, over the last second or two. */
  get share(): number {
    const elapsed = this.roll();
    return Math.min(1, (this.busyMs + this.earlierBusyMs) / Math.max(1, elapsed + this.earlierMs));
  }

  add(ms: number): void {
    if (ms === 0) return;
    this.busyMs += ms;
    this.roll();
  }

  /** Returns the length of the current window. */
  private roll(): number {
    const elapsed = this.clock.stopwatch() - this.startedAt;
    if (elapsed < WINDOW_MS) return elapsed;
    this.earlierMs = elapsed;
    this.earlierBusyMs = this.busyMs;
    this.startedAt += elapsed;
    this.busyMs = 0;
    return 0;
  }
}
