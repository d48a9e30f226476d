/** The TTL rules of one state. An entry's stamp is the time from which its life counts. */
import type { TtlSpec } from '../../../actors/state/ttl.js';

export interface ExpiryTime {
  /** Processing time. */
  readonly now: number;
  /** Event time, as far as expiry goes. It is never the end of time. */
  readonly expiryWatermark: number;
  /** The first watermark of this run. Entries written before there was one count from it. */
  readonly firstWatermark: number;
}

export class Expiry {
  /** No entry has an earlier stamp, so cleanup can rest until this one expires. A pass works it out anew. */
  oldest = Infinity;
  /** The same for the entries that a pass has yet to come to. */
  private oldestUnswept = Infinity;
  readonly hidesExpired: boolean;
  readonly refreshesOnRead: boolean;
  readonly refreshesOnWrite: boolean;
  readonly isByEventTime: boolean;

  constructor(
    readonly spec: TtlSpec,
    readonly time: ExpiryTime,
  ) {
    this.hidesExpired = spec.visibility === 'never-expired';
    this.refreshesOnRead = spec.refresh === 'read-and-write';
    this.refreshesOnWrite = spec.refresh !== 'create';
    this.isByEventTime = spec.time === 'event';
  }

  get now(): number {
    return this.isByEventTime ? this.time.expiryWatermark : this.time.now;
  }

  /** As `oldest`, but it holds during a pass too. */
  get oldestOfAll(): number {
    return Math.min(this.oldest, this.oldestUnswept);
  }

  beginPass(): void {
    this.oldestUnswept = this.oldestOfAll;
    this.oldest = Infinity;
  }

  endPass(): void {
    this.oldestUnswept = Infinity;
  }

  /** The stamp for what a turn with this event time writes. */
  stampFor(timestamp: number): number {
    return this.note(this.isByEventTime && !Number.isNaN(timestamp) ? timestamp : this.now);
  }

  /** Tells it of an entry that exists. */
  note(stamp: number): number {
    if (stamp < this.oldest) this.oldest = stamp;
    return stamp;
  }

  /** When the life of an entry with this stamp began. */
  startOf(stamp: number): number {
    return stamp === -Infinity ? this.time.firstWatermark : stamp;
  }

  isExpired(stamp: number): boolean {
    return this.startOf(stamp) + this.spec.afterMs <= this.now;
  }

  /** Whether any of some entries may have expired. The lowest stamp is not the first to, if it is -Infinity. */
  mayHaveExpired(lowestStamp: number): boolean {
    return lowestStamp + this.spec.afterMs <= this.now;
  }

  /** Whether a read would not return an entry with this stamp. */
  hides(stamp: number): boolean {
    return this.hidesExpired && this.isExpired(stamp);
  }
}

/** The time of one async turn, which may stand still. */
export interface OwnTime extends ExpiryTime {
  /** What its writes are stamped with under event-time TTL, if it has no timestamp. */
  readonly stampWatermark: number;
}

/** The rules of `shared` for one async turn. It reads as of its own time, but what it writes lives from today on. */
export class TurnExpiry extends Expiry {
  constructor(
    private readonly shared: Expiry,
    override readonly time: OwnTime,
  ) {
    super(shared.spec, time);
  }

  override stampFor(timestamp: number): number {
    return this.shared.stampFor(this.isByEventTime && Number.isNaN(timestamp) ? this.time.stampWatermark : timestamp);
  }

  override note(stamp: number): number {
    return this.shared.note(stamp);
  }
}
