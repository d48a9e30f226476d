/**
 * Counts the mail that waits outside any ring, in all and by the place that it waits for. Past a mark, the entrances of
 * the system close. Whoever feeds one of the places at fault pauses too.
 */
import type { Doorbell } from './doorbell.js';

const JAM_FACTOR = 32;
/** A place is at fault once it has this share of the mark. */
const BACKLOG_SHARE = 1 / 4;

/** Every participant adds to every cell. They are 64 bits wide, since the cap is checked only after adding. */
const WAITING = 0;
const PARKED = 1;
/** The part of `WAITING` that stands for no mail. */
const NOMINAL = 2;
const PLACES = 3;

/** An actor's number is its place, and the others follow. */
export class Places {
  /** Subscribers and replies. */
  readonly host: number;
  /** The broadcasts of flows, which the host passes on. */
  readonly relay: number;
  readonly count: number;

  constructor(
    private readonly actors: number,
    sinks: number,
  ) {
    this.host = actors + sinks;
    this.relay = this.host + 1;
    this.count = this.relay + 1;
  }

  ofSink(sink: number): number {
    return this.actors + sink;
  }
}

export class Congestion {
  private readonly cells: BigInt64Array;

  static bytesFor(places: Places): number {
    return 8 * (PLACES + places.count);
  }

  constructor(
    memory: SharedArrayBuffer,
    at: number,
    readonly places: Places,
    /** Above it, sources pause and `send` returns false. */
    readonly markBytes: number,
    private readonly bells: readonly Doorbell[],
  ) {
    this.cells = new BigInt64Array(memory, at, PLACES + places.count);
  }

  get isClosed(): boolean {
    return Atomics.load(this.cells, WAITING) > this.markBytes;
  }

  /** Far past the mark, threads also leave the host's mail in its rings, since each message may multiply. */
  get isJammed(): boolean {
    const waiting = Atomics.load(this.cells, WAITING);
    return (
      waiting > JAM_FACTOR * this.markBytes && waiting - Atomics.load(this.cells, NOMINAL) > JAM_FACTOR * this.markBytes
    );
  }

  /** All that counts toward the hard cap. */
  get queuedBytes(): number {
    return Number(
      Atomics.load(this.cells, WAITING) + Atomics.load(this.cells, PARKED) - Atomics.load(this.cells, NOMINAL),
    );
  }

  /** It matters only while `isClosed`. */
  isBacklogged(place: number): boolean {
    return Atomics.load(this.cells, PLACES + place) > BACKLOG_SHARE * this.markBytes;
  }

  /** `bytes` is negative when mail leaves. */
  add(place: number, bytes: number): void {
    const { cells, markBytes } = this;
    const here = Number(Atomics.add(cells, PLACES + place, BigInt(bytes)));
    const all = Number(Atomics.add(cells, WAITING, BigInt(bytes)));
    if (bytes >= 0) return;
    const fellBelow = (before: number, mark: number): boolean => before > mark && before + bytes <= mark;
    const isRelieved =
      fellBelow(all, markBytes) ||
      fellBelow(all - Number(Atomics.load(cells, NOMINAL)), JAM_FACTOR * markBytes) ||
      (all > markBytes && fellBelow(here, BACKLOG_SHARE * markBytes));
    if (isRelieved) for (const bell of this.bells) bell.ring();
  }

  /** For a backlog that is not mail on a thread. It closes the entrances, but never jams, so that asks are still answered. */
  addNominal(place: number, bytes: number): void {
    if (bytes > 0) Atomics.add(this.cells, NOMINAL, BigInt(bytes));
    this.add(place, bytes);
    if (bytes < 0) Atomics.add(this.cells, NOMINAL, BigInt(bytes));
  }

  /** For sends that wait for a backlog to go. They must not keep it from going, so they close nothing. */
  addParked(bytes: number): void {
    Atomics.add(this.cells, PARKED, BigInt(bytes));
  }
}
