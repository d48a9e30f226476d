/**
 * A hierarchical timer wheel: 9 levels of 64 buckets cover every timestamp that a `Date` can hold. Inserting and removing
 * are O(1), and a timer moves down at most 8 times, however far time jumps. The wheel turns straight to a bucket's earliest
 * timer, so those that share a time, as the timers of windows do, fire without moving at all. A timestamp may be raised in place: the timer
 * is put right when the wheel comes to its bucket.
 */
import { BUCKET, NEXT, PREVIOUS, SLOT, type TimerRecords } from './timer-records.js';

const LEVELS = 9;
/** Timestamps need 54 bits, so they are split. The low half is levels 0 to 4, and the high half the rest. */
const LOW_LEVELS = 5;
const LOW_SPAN = 2 ** 30;
/** Makes the high half positive for times before 1970. */
const HIGH_BIAS = 2 ** 23;
/** How many timers one `poll` may move down, so that a crowded bucket causes no long pause. */
const MOVES_PER_POLL = 512;

/** From `poll`: nothing is due. */
export const NONE_DUE = 0;
/** From `poll`: it did some work, and must be called again. */
export const POLL_AGAIN = -1;

export class TimerWheel {
  /** The time that the wheel has turned to. It takes only later timers. */
  elapsed = -HIGH_BIAS * LOW_SPAN;
  private elapsedHigh = 0;
  private elapsedLow = 0;
  /** The first timer of each bucket's circular list. */
  private readonly heads = new Int32Array(LEVELS * 64);
  /** No timer of the bucket is earlier. */
  private readonly floors = new Float64Array(LEVELS * 64);
  /** One bit per bucket. */
  private readonly occupied = new Int32Array(LEVELS * 2);
  /** The bucket that `elapsed` is in, whose timers are being fired or moved down, or -1. */
  private draining = -1;
  private earliestTime = Infinity;

  constructor(private readonly records: TimerRecords) {}

  /** No timer is earlier than this. After a `poll` that found none due, it is later than that `now`. */
  get earliest(): number {
    return this.earliestTime;
  }

  /** Its timestamp must be after `elapsed`. */
  insert(timer: number): void {
    const timestamp = this.records.timestampOf(timer);
    if (timestamp < this.earliestTime) this.earliestTime = timestamp;
    this.link(timer, timestamp);
  }

  remove(timer: number): void {
    const { records, heads } = this;
    const bucket = records.get(timer, BUCKET);
    const next = records.get(timer, NEXT);
    if (next === timer) {
      heads[bucket] = 0;
      this.occupied[bucket >> 5] &= ~(1 << (bucket & 31));
      return;
    }
    const previous = records.get(timer, PREVIOUS);
    records.set(previous, NEXT, next);
    records.set(next, PREVIOUS, previous);
    if (heads[bucket] === timer) heads[bucket] = next;
  }

  /** Removes and returns the earliest timer at or before `now`, or else `NONE_DUE` or `POLL_AGAIN`. */
  poll(now: number): number {
    return now < this.earliestTime ? NONE_DUE : this.turn(now, false);
  }

  /** Collects the slots of the timers that will most likely fire next, up to `limit` of them, and returns how many. */
  peekSlots(slots: Int32Array, limit: number): number {
    const { records } = this;
    const head = this.draining < 0 ? 0 : this.heads[this.draining];
    let count = 0;
    for (let timer = head; timer !== 0 && count < limit;) {
      slots[count++] = records.get(timer, SLOT);
      timer = records.get(timer, NEXT);
      if (timer === head) break;
    }
    return count;
  }

  /** Every timer in it. Those with one timestamp keep their order. */
  all(): number[] {
    const timers: number[] = [];
    for (const head of this.heads) {
      for (let timer = head; timer !== 0;) {
        timers.push(timer);
        timer = this.records.get(timer, NEXT);
        if (timer === head) break;
      }
    }
    return timers;
  }

  /** Turns to `now`, if no timer is due by then. */
  catchUp(now: number): void {
    if (now >= this.earliestTime || now <= this.elapsed) return;
    // A bucket may begin before `now` although its timers are later. They must move down before the wheel passes it.
    if (this.turn(now, true) !== POLL_AGAIN) this.setElapsed(now);
  }

  /** With `emptiesPassed`, it also moves down the buckets that begin by `now`, and have no timer that is due. */
  private turn(now: number, emptiesPassed: boolean): number {
    for (let moves = 0; moves < MOVES_PER_POLL; moves++) {
      if (this.draining < 0 || this.heads[this.draining] === 0) {
        const bucket = this.firstOccupied();
        this.draining = -1;
        this.earliestTime = bucket < 0 ? Infinity : this.floors[bucket];
        if (bucket < 0) return NONE_DUE;
        const time = emptiesPassed ? this.startOf(bucket) : this.earliestTime;
        if (time > now) return NONE_DUE;
        this.setElapsed((this.earliestTime = time));
        this.draining = bucket;
      }
      const timer = this.heads[this.draining];
      const timestamp = this.records.timestampOf(timer);
      this.remove(timer);
      if (timestamp === this.elapsed) return timer;
      this.link(timer, timestamp);
    }
    return POLL_AGAIN;
  }

  private setElapsed(time: number): void {
    const quotient = Math.floor(time / LOW_SPAN);
    this.elapsed = time;
    this.elapsedHigh = (quotient + HIGH_BIAS) | 0;
    this.elapsedLow = (time - quotient * LOW_SPAN) | 0;
  }

  /** The level is that of the highest digit in which the timestamp differs from `elapsed`. */
  private bucketFor(timestamp: number): number {
    const quotient = Math.floor(timestamp / LOW_SPAN);
    const high = (quotient + HIGH_BIAS) | 0;
    const isHigh = high !== this.elapsedHigh;
    const half = isHigh ? high : (timestamp - quotient * LOW_SPAN) | 0;
    const digit = ((31 - Math.clz32((half ^ (isHigh ? this.elapsedHigh : this.elapsedLow)) | 1)) / 6) | 0;
    return 64 * (isHigh ? LOW_LEVELS + digit : digit) + ((half >> (6 * digit)) & 63);
  }

  /** Every bucket of a level is earlier than all those of the levels above. */
  private firstOccupied(): number {
    for (let word = 0; word < LEVELS * 2; word++) {
      const bits = this.occupied[word];
      if (bits !== 0) return 32 * word + 31 - Math.clz32(bits & -bits);
    }
    return -1;
  }

  private startOf(bucket: number): number {
    const level = bucket >> 6;
    const isHigh = level >= LOW_LEVELS;
    const shift = 6 * (isHigh ? level - LOW_LEVELS : level);
    const half = ((((isHigh ? this.elapsedHigh : this.elapsedLow) >> shift) & ~63) | (bucket & 63)) << shift;
    const high = isHigh ? half : this.elapsedHigh;
    const low = isHigh ? 0 : half;
    return (high - HIGH_BIAS) * LOW_SPAN + low;
  }

  private link(timer: number, timestamp: number): void {
    const { records, heads, floors } = this;
    const bucket = this.bucketFor(timestamp);
    const head = heads[bucket];
    records.set(timer, BUCKET, bucket);
    if (head === 0 || timestamp < floors[bucket]) floors[bucket] = timestamp;
    if (head === 0) {
      heads[bucket] = timer;
      this.occupied[bucket >> 5] |= 1 << (bucket & 31);
      records.set(timer, NEXT, timer);
      records.set(timer, PREVIOUS, timer);
      return;
    }
    const tail = records.get(head, PREVIOUS);
    records.set(timer, NEXT, head);
    records.set(timer, PREVIOUS, tail);
    records.set(tail, NEXT, timer);
    records.set(head, PREVIOUS, timer);
  }
}
