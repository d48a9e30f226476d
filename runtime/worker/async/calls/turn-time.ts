/** The time as one run of an async turn sees it. From the turn's first ask or step on it stands still, in every run. */
import type { ExpiryTime, OwnTime } from '../../../state/rows/expiry.js';
import type { HeldTime } from './call-record.js';

/** Of the values that `ctx.now` gives before the first call, so many are given again in a later run. */
const MAX_READINGS = 64;
const NO_READINGS: readonly number[] = [];

export class TurnTime implements OwnTime {
  private readings: number[] | undefined = undefined;
  /** How many times a later run has read `ctx.now`, or Infinity once it has made a call. */
  private reads = 0;
  /** The last reading while the handler has yet to await anything, and NaN after that. */
  private opening: number | undefined = undefined;

  /** `released` is what event-time TTL goes by if the turn was released by a watermark. */
  constructor(
    private readonly actor: ExpiryTime,
    private readonly released: number | undefined,
    private held: HeldTime | undefined,
  ) {}

  get now(): number {
    if (this.held) return this.held.now;
    const { now } = this.actor;
    if (!Number.isNaN(this.opening)) this.opening = now;
    return now;
  }

  get expiryWatermark(): number {
    return this.held?.expiryWatermark ?? this.stampWatermark;
  }

  get stampWatermark(): number {
    return this.released ?? this.actor.expiryWatermark;
  }

  get firstWatermark(): number {
    return this.actor.firstWatermark;
  }

  /** For `ctx.now`. What it gave before the first call may be part of that call, so a later run must get the same. */
  read(): number {
    if (this.held) return this.readAgain(this.held);
    const { now } = this;
    const readings = (this.readings ??= []);
    if (readings.length === 2 * MAX_READINGS) return now;
    if (readings.at(-2) === now) readings[readings.length - 1]++;
    else readings.push(now, 1);
    return now;
  }

  /** The handler has come to its first `await`. */
  endOpening(): void {
    this.opening = NaN;
  }

  /** The turn makes a call. If it has only just read the time, that reading stands, though the clock may have ticked. */
  hold(): HeldTime {
    this.reads = Infinity;
    const { opening = NaN, expiryWatermark, readings = NO_READINGS } = this;
    return (this.held ??= { now: Number.isNaN(opening) ? this.now : opening, expiryWatermark, readings });
  }

  private readAgain({ now, readings }: HeldTime): number {
    let earlier = this.reads++;
    for (let at = 0; at < readings.length; at += 2) if ((earlier -= readings[at + 1]) < 0) return readings[at];
    return now;
  }
}
