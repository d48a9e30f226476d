/**
 * Tells whether a split has run far ahead of the others in event time. "Far" is counted in records and not in time,
 * because records are what piles up in open windows, whatever the time scale of the data.
 */
import { Status } from '../../time/watermark-merge.js';
import type { RouteSplit } from '../../routing/route-time.js';

/** A split may lead the slowest by between one and two times this many records. */
const LEAD_RECORDS = 16_384;

export class SplitLead {
  /** Its watermark at the last two multiples of `LEAD_RECORDS`. */
  private earlier = -Infinity;
  private later = -Infinity;
  private records = 0;

  /** `time` is undefined for a source without event time. */
  constructor(private readonly time: RouteSplit | undefined) {}

  /** The watermark with which it holds the others back. */
  get holdsAt(): number {
    return this.time?.status === Status.active ? this.time.watermark : Infinity;
  }

  add(records: number): void {
    this.records += records;
    if (this.records < LEAD_RECORDS || !this.time) return;
    this.records = 0;
    this.earlier = this.later;
    this.later = this.time.watermark;
  }

  isAheadOf(slowest: number): boolean {
    return this.earlier > slowest;
  }
}
