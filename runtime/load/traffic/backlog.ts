/**
 * Counts the messages that are sent and not yet handled, and says how many there may be.
 *
 * Backpressure alone would not do: the rings hold tens of thousands of messages, which slow turns need minutes for. So
 * the bound follows what the app has lately handled. A fast app meets its own backpressure long before this bound.
 */

const PERIOD_MS = 100;
/** A period spans this many of the quickest round trips at least, so that turns which wait are not starved of messages. */
const ROUND_TRIPS = 4;

export class Backlog {
  size = 0;
  private handled = 0;
  /** The most that an earlier period handled, halved for each period since. */
  private handledBefore = 0;
  private periodStartedAt = -Infinity;
  private quickestMs = Infinity;

  /** There may be `least` messages, and as many more as the app handles in `periods` periods. */
  constructor(
    private readonly least: number,
    private readonly periods: number,
  ) {}

  get isFull(): boolean {
    return this.size >= this.least + this.periods * this.lately;
  }

  /** About how many messages a second the app handles. */
  get rate(): number {
    return (this.lately * 1000) / this.periodMs;
  }

  /** `tookMs` is undefined for messages that never left the host. */
  remove(messages: number, now: number, tookMs: number | undefined): void {
    if (tookMs !== undefined && tookMs < this.quickestMs) this.quickestMs = tookMs;
    if (now - this.periodStartedAt >= this.periodMs) {
      this.handledBefore = Math.max(this.handled, this.handledBefore / 2);
      this.handled = 0;
      this.periodStartedAt = now;
    }
    this.size -= messages;
    this.handled += messages;
  }

  private get lately(): number {
    return Math.max(this.handled, this.handledBefore);
  }

  private get periodMs(): number {
    return this.quickestMs === Infinity ? PERIOD_MS : Math.max(PERIOD_MS, ROUND_TRIPS * this.quickestMs);
  }
}
