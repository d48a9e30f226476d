/**
 * The timers of one domain, in firing order. Those set for a time that the wheel has passed wait per key, and keys take
 * turns with each other and with the wheel. So each key fires in timestamp order, and none can starve another.
 */
import { BUCKET, SLOT, SPINS, type TimerRecords } from './timer-records.js';
import { NONE_DUE, POLL_AGAIN, TimerWheel } from './timer-wheel.js';

const OVERDUE = -1;
/** A key that has re-armed a due timer this often in a row no longer holds back watermarks or `stop`. */
export const MAX_SPINS = 1000;

export class TimerQueue {
  private wheel: TimerWheel;
  /** By slot, in the order of their turns. Each list is sorted by timestamp. */
  private readonly overdue = new Map<number, number[]>();
  private isWheelsTurn = false;

  constructor(private readonly records: TimerRecords) {
    this.wheel = new TimerWheel(records);
  }

  /** No timer is earlier than this. */
  get earliest(): number {
    return this.overdue.size > 0 ? -Infinity : this.wheel.earliest;
  }

  /** Whether a timer may be due at `now`, those of spinning keys aside. */
  hasWork(now: number): boolean {
    if (this.wheel.earliest <= now && this.wheel.earliest < Infinity) return true;
    for (const [first] of this.overdue.values()) if (this.records.get(first, SPINS) < MAX_SPINS) return true;
    return false;
  }

  /** Call it before inserting a timer, if time can go back. When it has, this costs by all timers. */
  follow(now: number): void {
    if (now >= this.wheel.elapsed) return;
    const timers = [...[...this.overdue.values()].flat(), ...this.wheel.all()];
    this.overdue.clear();
    this.wheel = new TimerWheel(this.records);
    for (const timer of timers) this.insert(timer);
  }

  /** Call it before inserting a timer that is due at `now`, so that its key takes turns with the others. */
  catchUp(now: number): void {
    this.wheel.catchUp(now);
  }

  /** The slots of up to `limit` timers that share a timestamp and will most likely fire next. Returns how many. */
  peekSlots(slots: Int32Array, limit: number): number {
    return this.wheel.peekSlots(slots, limit);
  }

  /** Whether the key has an overdue timer that is earlier than `timestamp`. */
  hasOverdueBefore(slot: number, timestamp: number): boolean {
    const timers = this.overdue.get(slot);
    return timers !== undefined && this.records.timestampOf(timers[0]) < timestamp;
  }

  insert(timer: number): void {
    if (this.records.timestampOf(timer) > this.wheel.elapsed) this.wheel.insert(timer);
    else this.addOverdue(timer);
  }

  isInWheel(timer: number): boolean {
    return this.records.get(timer, BUCKET) !== OVERDUE;
  }

  remove(timer: number): void {
    if (this.isInWheel(timer)) return this.wheel.remove(timer);
    const slot = this.records.get(timer, SLOT);
    const timers = this.overdue.get(slot)!;
    timers.splice(timers.indexOf(timer), 1);
    if (timers.length === 0) this.overdue.delete(slot);
  }

  /** Removes and returns a timer at or before `now`, or else `NONE_DUE` or `POLL_AGAIN`. */
  poll(now: number): number {
    if (this.overdue.size === 0) return this.wheel.poll(now);
    this.isWheelsTurn = !this.isWheelsTurn;
    const timer = this.isWheelsTurn ? this.wheel.poll(now) : NONE_DUE;
    if (timer === NONE_DUE) return this.takeOverdue();
    if (timer === POLL_AGAIN || !this.overdue.has(this.records.get(timer, SLOT))) return timer;
    this.addOverdue(timer);
    return POLL_AGAIN;
  }

  private addOverdue(timer: number): void {
    const { records } = this;
    const slot = records.get(timer, SLOT);
    const timers = this.overdue.get(slot) ?? [];
    const timestamp = records.timestampOf(timer);
    timers.splice(timers.findLastIndex((other) => records.timestampOf(other) <= timestamp) + 1, 0, timer);
    records.set(timer, BUCKET, OVERDUE);
    this.overdue.set(slot, timers);
  }

  private takeOverdue(): number {
    const [slot, timers] = this.overdue.entries().next().value!;
    const timer = timers.shift()!;
    this.overdue.delete(slot);
    if (timers.length > 0) this.overdue.set(slot, timers);
    return timer;
  }
}
