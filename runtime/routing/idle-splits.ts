/** The splits of routes that have no source to watch them, and that may go idle: those of inputs and of outputs. */
import type { Clock } from '../time/clock.js';
import type { RouteSplit } from './route-time.js';

export class IdleSplits {
  private readonly splits: readonly RouteSplit[];
  private checkedAt = NaN;

  constructor(
    routes: readonly { readonly split: RouteSplit }[],
    private readonly clock: Clock,
  ) {
    this.splits = routes.map(({ split }) => split).filter(({ idleAfterMs }) => idleAfterMs < Infinity);
  }

  /** The time since the last call does not count if `wasPaused`. Returns when to call it again. */
  check(wasPaused = false): number {
    if (this.splits.length === 0) return Infinity;
    const now = this.clock.now();
    for (const split of this.splits) split.countQuiet(wasPaused ? 0 : now - this.checkedAt || 0);
    this.checkedAt = now;
    return now + Math.min(...this.splits.map((split) => split.msUntilIdle));
  }
}
