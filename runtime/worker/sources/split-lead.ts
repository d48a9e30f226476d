/**
 * Tells whether a split has run far ahead of the others in event time. "Far" is counted in records and not in time,
 * because records are what piles up in open windows, whatever the time scale of the data.
 */
import type { RouteSplit } from '../../routing/route-time.js';
import { Status } from '../../time/watermark-merge.js';

/** A split may lead the slowest by between one and two times this many records. */
const LEAD_RECORDS = 16_384;
/** Or by what it reads in this time, if that is more. Otherwise each short pause of one thread would stop the others. */
const LEAD_MS = 25;

export class SplitLead {
  /** Its watermark after the last two stretches of that length. */
  private earlier = -Infinity;
  private later = -Infinity;
  private records = 0;
  private markedAt = -Infinity;

  /** `time` is undefined for a source without event time. */
  constructor(private readonly time: RouteSplit | undefined) {}

  /** The watermark with which it holds the others back. */
  get holdsAt(): number {
    return this.time?.status === Status.active ? this.time.watermark : Infinity;
  }

  add(records: number, nowMs: number): void {
    this.records += records;
    const tookMs = nowMs - this.markedAt;
    // A simulated clock stands still, and then only the records count.
    if (this.records < LEAD_RECORDS || (tookMs > 0 && tookMs < LEAD_MS) || !this.time) return;
    this.markedAt = nowMs;
    this.records = 0;
    this.earlier = this.later;
    this.later = this.time.watermark;
  }

  isAheadOf(slowest: number): boolean {
    return this.earlier > slowest;
  }
}
