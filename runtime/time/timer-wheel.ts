/**
 * A hierarchical timer wheel: 9 levels of 64 buckets cover every timestamp that a `Date` can hold. Inserting and removing
 * are O(1), and a timer moves down at most 8 times, however far time jumps. A timestamp may be raised in place: the timer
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
  /** One bit per bucket. */
  private readonly occupied = new Int32Array(LEVELS * 2);
  /** A bucket whose timers are being moved down, or -1. */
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
    this.link(timer, this.bucketFor(timestamp));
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
    if (now < this.earliestTime) return NONE_DUE;
    for (let moves = 0; moves < MOVES_PER_POLL; moves++) {
      if (this.draining < 0 || this.heads[this.draining] === 0) {
        this.draining = -1;
        const bucket = this.firstOccupied();
        if (bucket < 0) this.earliestTime = Infinity;
        if (bucket < 0 || !this.turnTo(bucket, now)) return NONE_DUE;
        if (bucket < 64) {
          const due = this.heads[bucket];
          this.remove(due);
          if (this.records.timestampOf(due) === this.elapsed) return due;
          this.link(due, this.bucketFor(this.records.timestampOf(due)));
          continue;
        }
        this.draining = bucket;
      }
      const timer = this.heads[this.draining];
      this.remove(timer);
      this.link(timer, this.bucketFor(this.records.timestampOf(timer)));
    }
    return POLL_AGAIN;
  }

  /** Collects the slots of the timers that are due at `elapsed`, up to `limit` of them, and returns how many. */
  peekSlots(slots: Int32Array, limit: number): number {
    const { records } = this;
    const head = this.heads[this.elapsedLow & 63];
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
    this.earliestTime = this.elapsed;
    if (this.poll(now) === POLL_AGAIN) return;
    const quotient = Math.floor(now / LOW_SPAN);
    this.elapsed = now;
    this.elapsedHigh = (quotient + HIGH_BIAS) | 0;
    this.elapsedLow = (now - quotient * LOW_SPAN) | 0;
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

  /** Moves `elapsed` to the start of a bucket, unless that is after `now`. */
  private turnTo(bucket: number, now: number): boolean {
    const level = bucket >> 6;
    const isHigh = level >= LOW_LEVELS;
    const shift = 6 * (isHigh ? level - LOW_LEVELS : level);
    const half = ((((isHigh ? this.elapsedHigh : this.elapsedLow) >> shift) & ~63) | (bucket & 63)) << shift;
    const high = isHigh ? half : this.elapsedHigh;
    const low = isHigh ? 0 : half;
    this.earliestTime = (high - HIGH_BIAS) * LOW_SPAN + low;
    if (this.earliestTime > now) return false;
    this.elapsed = this.earliestTime;
    this.elapsedHigh = high;
    this.elapsedLow = low;
    return true;
  }

  private link(timer: number, bucket: number): void {
    const { records, heads } = this;
    const head = heads[bucket];
    records.set(timer, BUCKET, bucket);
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
