/** The event time of one split, as one route reads it. */
import type { Timeline } from './clock.js';

export const DEFAULT_MAX_AHEAD_MS = 86_400_000;
/** Unless `maxAhead` is given, this many records in a row that are far ahead show that time has really moved. */
const CONVINCING_RECORDS = 3;

export interface TimeRules {
  readonly outOfOrderMs: number;
  /** Undefined spares only strays. */
  readonly maxAheadMs: number | undefined;
}

/** Where a split stands, as it is stored. `strays` counts the latest records in a row that were far ahead. */
export type SplitMark = readonly [watermark: number, strays?: number];

export class SplitTime {
  watermark: number;
  /** 0 if the last record was not spared. */
  strays: number;
  /** Whether the last record was far ahead, spared or not. */
  wasFarAhead = false;
  /** A record up to this time can change nothing but the watermark, so `observeCalm` will do for it. */
  calmTo = -Infinity;
  private readonly outOfOrderMs: number;
  private readonly maxAheadMs: number;
  private readonly sparesOnlyStrays: boolean;

  constructor(
    { outOfOrderMs, maxAheadMs }: TimeRules,
    private readonly clock: Pick<Timeline, 'now'>,
    [watermark, strays = 0]: SplitMark = [-Infinity],
  ) {
    this.watermark = watermark;
    this.strays = strays;
    this.outOfOrderMs = outOfOrderMs;
    this.maxAheadMs = maxAheadMs ?? DEFAULT_MAX_AHEAD_MS;
    this.sparesOnlyStrays = maxAheadMs === undefined;
  }

  get mark(): SplitMark {
    return this.strays === 0 ? [this.watermark] : [this.watermark, this.strays];
  }

  /** Takes in a record's timestamp, and returns how late that record is. */
  observe(timestamp: number): number {
    const lateBy = lateness(timestamp, this.watermark);
    const watermark = timestamp - this.outOfOrderMs - 1;
    const { maxAheadMs } = this;
    this.wasFarAhead = watermark - this.watermark > maxAheadMs && timestamp - this.clock.now() > maxAheadMs;
    if (this.wasFarAhead && this.sparesNext()) this.strays++;
    else {
      this.strays = 0;
      this.advance(watermark);
    }
    this.calmTo = this.strays === 0 ? this.watermark + maxAheadMs : -Infinity;
    return lateBy;
  }

  /** It is small, which leaves V8 room to inline what comes after it in a flow. */
  observeCalm(timestamp: number): number {
    const { watermark } = this;
    const next = timestamp - this.outOfOrderMs - 1;
    if (next > watermark) this.watermark = next;
    return timestamp > watermark ? 0 : watermark - timestamp + 1;
  }

  advance(watermark: number): void {
    if (watermark > this.watermark) this.watermark = watermark;
  }

  private sparesNext(): boolean {
    return !this.sparesOnlyStrays || (this.watermark > -Infinity && this.strays + 1 < CONVINCING_RECORDS);
  }
}

/** 0 for a timestamp after the watermark, and for NaN. */
export function lateness(timestamp: number, watermark: number): number {
  return timestamp <= watermark ? watermark - timestamp + 1 : 0;
}
