/**
 * The timers of one actor on one thread. It finds a timer by key, domain, timestamp and tag in O(1), and knows which of
 * a key's timers have changed since the key was last stored.
 */
import { enlarged } from '../codec/enlarged.js';
import { TagTable } from './tag-table.js';
import { TimerQueue } from './timer-queue.js';
import { FLAGS, NEXT_IN_CHAIN, NEXT_OF_KEY, PREVIOUS_OF_KEY, SLOT, SPINS, TAG, TimerRecords } from './timer-records.js';

/** Domains, as they are stored. */
export const EVENT = 0;
export const PROCESSING = 1;
export type Domain = typeof EVENT | typeof PROCESSING;

/** The lowest bit of the flags is the domain. */
const DOMAIN = 1;
/** Not in any checkpoint yet. */
const FRESH = 2;
/** Fired or deleted, and kept only until a checkpoint has said so. Fresh and gone timers lead their key's list. */
const GONE = 4;
/** Out of its queue, because it is being fired. */
const TAKEN = 8;

/** The cells of a slot: the first timer in its list, how many of them are set, and one that is in no hash chain. */
const CELLS = 3;
const COUNT = 1;
/** Most keys have one timer. Finding it here saves the cache misses of the chains, which sessions pay for each record. */
const DIRECT = 2;

export type TimerVisitor = (domain: Domain, timestamp: number, tag: string | undefined, isSet: boolean) => void;

export class TimerTable {
  /** The number of timers that are set. */
  size = 0;
  /** How often `find` was called, until someone resets it. */
  lookups = 0;
  readonly records = new TimerRecords();
  /** By domain. */
  readonly queues = [new TimerQueue(this.records), new TimerQueue(this.records)] as const;
  private readonly tags = new TagTable();
  /** The first timer of each hash chain. There are at least as many chains as timers in them. */
  private chains = new Int32Array(64);
  private chained = 0;
  private keys = new Int32Array(64 * CELLS);

  countOf(slot: number): number {
    return CELLS * slot < this.keys.length ? this.keys[CELLS * slot + COUNT] : 0;
  }

  /** Reads what `find` and `remove` would for some keys, so that it is in the processor's cache by then. */
  touch(slots: Int32Array, count: number): number {
    const { keys, records } = this;
    let read = 0;
    for (let index = 0; index < count; index++) {
      const at = CELLS * slots[index] + DIRECT;
      if (at >= 0 && at < keys.length) read ^= records.get(keys[at], SLOT) ^ records.get(keys[at], SPINS);
    }
    return read;
  }

  slotOf(timer: number): number {
    return this.records.get(timer, SLOT);
  }

  tagOf(timer: number): string | undefined {
    return this.tags.tagOf(this.records.get(timer, TAG));
  }

  /** 0 if there is none. */
  find(slot: number, domain: Domain, timestamp: number, tag: string | undefined): number {
    const { records } = this;
    this.lookups = (this.lookups + 1) & 0x3fffffff;
    const tagId = this.tags.find(tag);
    const count = this.countOf(slot);
    if (tagId < 0 || count === 0) return 0;
    const direct = this.keys[CELLS * slot + DIRECT];
    if (direct !== 0 && this.matches(direct, domain, timestamp, tagId)) return direct;
    if (direct !== 0 && count === 1) return 0;
    let timer = this.chains[this.chainOf(slot, timestamp, tagId)];
    for (; timer !== 0; timer = records.get(timer, NEXT_IN_CHAIN)) {
      if (records.get(timer, SLOT) === slot && this.matches(timer, domain, timestamp, tagId)) break;
    }
    return timer;
  }

  /** Returns false if the key has that timer already. */
  add(slot: number, domain: Domain, timestamp: number, tag: string | undefined, spins = 0): boolean {
    if (this.find(slot, domain, timestamp, tag) !== 0) return false;
    if (this.chained === this.chains.length) this.growChains();
    if (CELLS * slot >= this.keys.length) this.keys = enlarged(this.keys, 2 * CELLS * slot);
    const { records } = this;
    const timer = records.allocate(timestamp);
    records.set(timer, SLOT, slot);
    records.set(timer, TAG, this.tags.acquire(tag));
    records.set(timer, FLAGS, domain | FRESH);
    records.set(timer, SPINS, spins);
    if (this.keys[CELLS * slot + DIRECT] === 0) this.keys[CELLS * slot + DIRECT] = timer;
    else this.chain(timer);
    this.leadList(timer, slot);
    this.queues[domain].insert(timer);
    this.keys[CELLS * slot + COUNT]++;
    this.size++;
    return true;
  }

  /**
   * As `remove` and then `add` of a later timestamp, which is how a timeout is kept from firing. The timer stays where
   * it is in the wheel, and moves only when that comes to it. Returns false, having done nothing, if it is not that simple.
   */
  postpone(timer: number, timestamp: number): boolean {
    const { records } = this;
    const slot = records.get(timer, SLOT);
    const flags = records.get(timer, FLAGS);
    const isOnlyOne = this.keys[CELLS * slot + DIRECT] === timer && this.countOf(slot) === 1;
    if (!isOnlyOne || flags & TAKEN || !this.queues[flags & DOMAIN].isInWheel(timer)) return false;
    if (!(flags & FRESH)) {
      const gone = records.allocate(records.timestampOf(timer));
      records.set(gone, SLOT, slot);
      records.set(gone, TAG, this.tags.acquire(this.tagOf(timer)));
      records.set(gone, FLAGS, flags | GONE);
      records.set(timer, FLAGS, flags | FRESH);
      this.leadList(gone, slot);
    }
    records.setTimestamp(timer, timestamp);
    records.set(timer, SPINS, 0);
    return true;
  }

  /** Takes a due timer out of its queue. It stays set until `remove`. Also gives `NONE_DUE` and `POLL_AGAIN`. */
  takeDue(domain: Domain, now: number): number {
    const timer = this.queues[domain].poll(now);
    if (timer > 0) this.records.set(timer, FLAGS, this.records.get(timer, FLAGS) | TAKEN);
    return timer;
  }

  /** Undoes `takeDue`. */
  putBack(timer: number): void {
    const flags = this.records.get(timer, FLAGS);
    this.records.set(timer, FLAGS, flags & ~TAKEN);
    this.queues[flags & DOMAIN].insert(timer);
  }

  isTaken(timer: number): boolean {
    return (this.records.get(timer, FLAGS) & TAKEN) !== 0;
  }

  remove(timer: number): void {
    const { records } = this;
    const slot = records.get(timer, SLOT);
    const flags = records.get(timer, FLAGS);
    if (!(flags & TAKEN)) this.queues[flags & DOMAIN].remove(timer);
    if (this.keys[CELLS * slot + DIRECT] === timer) this.keys[CELLS * slot + DIRECT] = 0;
    else this.unchain(timer);
    this.leaveList(timer, slot);
    this.keys[CELLS * slot + COUNT]--;
    this.size--;
    if (flags & FRESH) return this.free(timer);
    records.set(timer, FLAGS, flags | GONE);
    this.leadList(timer, slot);
  }

  /** Visits the timers removed since `markStored`, and then those added. Costs by the changes. */
  forEachChange(slot: number, visit: TimerVisitor): void {
    for (const wanted of [GONE, FRESH]) {
      for (let timer = this.firstOf(slot); this.isChanged(timer); timer = this.records.get(timer, NEXT_OF_KEY)) {
        if (this.records.get(timer, FLAGS) & wanted) this.present(timer, visit);
      }
    }
  }

  /** Visits every timer of the key that is set. */
  forEach(slot: number, visit: TimerVisitor): void {
    for (let timer = this.firstOf(slot); timer !== 0; timer = this.records.get(timer, NEXT_OF_KEY)) {
      if (!(this.records.get(timer, FLAGS) & GONE)) this.present(timer, visit);
    }
  }

  /** A checkpoint now has the key's timers as they are. */
  markStored(slot: number): void {
    const { records } = this;
    for (let timer = this.firstOf(slot); this.isChanged(timer);) {
      const next = records.get(timer, NEXT_OF_KEY);
      const flags = records.get(timer, FLAGS);
      records.set(timer, FLAGS, flags & ~FRESH);
      if (flags & GONE) {
        this.leaveList(timer, slot);
        this.free(timer);
      }
      timer = next;
    }
  }

  /** Removes the key's timers without a trace. */
  forget(slot: number): void {
    this.markStored(slot);
    while (this.firstOf(slot) !== 0) {
      this.remove(this.firstOf(slot));
      this.markStored(slot);
    }
  }

  private matches(timer: number, domain: Domain, timestamp: number, tagId: number): boolean {
    const { records } = this;
    const isSameTime = records.timestampOf(timer) === timestamp && (records.get(timer, FLAGS) & DOMAIN) === domain;
    return isSameTime && records.get(timer, TAG) === tagId;
  }

  private firstOf(slot: number): number {
    return CELLS * slot < this.keys.length ? this.keys[CELLS * slot] : 0;
  }

  private isChanged(timer: number): boolean {
    return timer !== 0 && (this.records.get(timer, FLAGS) & (FRESH | GONE)) !== 0;
  }

  private present(timer: number, visit: TimerVisitor): void {
    const flags = this.records.get(timer, FLAGS);
    visit((flags & DOMAIN) as Domain, this.records.timestampOf(timer), this.tagOf(timer), !(flags & GONE));
  }

  private free(timer: number): void {
    this.tags.release(this.records.get(timer, TAG));
    this.records.free(timer);
  }

  private chainOf(slot: number, timestamp: number, tagId: number): number {
    const time = Math.imul((timestamp | 0) ^ ((timestamp / 2 ** 32) | 0), 0x85ebca6b) + Math.imul(tagId, 0xc2b2ae35);
    // The slot is added last, so that neighbouring keys with one deadline share cache lines.
    return (((Math.imul(time ^ (time >>> 15), 0x9e3779b1) >>> 4) + slot) | 0) & (this.chains.length - 1);
  }

  private chainOfTimer(timer: number): number {
    const { records } = this;
    return this.chainOf(records.get(timer, SLOT), records.timestampOf(timer), records.get(timer, TAG));
  }

  private chain(timer: number): void {
    const chain = this.chainOfTimer(timer);
    this.records.set(timer, NEXT_IN_CHAIN, this.chains[chain]);
    this.chains[chain] = timer;
    this.chained++;
  }

  private unchain(timer: number): void {
    const { records } = this;
    const chain = this.chainOfTimer(timer);
    const next = records.get(timer, NEXT_IN_CHAIN);
    let before = this.chains[chain];
    this.chained--;
    if (before === timer) {
      this.chains[chain] = next;
      return;
    }
    while (records.get(before, NEXT_IN_CHAIN) !== timer) before = records.get(before, NEXT_IN_CHAIN);
    records.set(before, NEXT_IN_CHAIN, next);
  }

  private leadList(timer: number, slot: number): void {
    const first = this.keys[CELLS * slot];
    this.records.set(timer, NEXT_OF_KEY, first);
    this.records.set(timer, PREVIOUS_OF_KEY, 0);
    if (first !== 0) this.records.set(first, PREVIOUS_OF_KEY, timer);
    this.keys[CELLS * slot] = timer;
  }

  private leaveList(timer: number, slot: number): void {
    const { records } = this;
    const next = records.get(timer, NEXT_OF_KEY);
    const previous = records.get(timer, PREVIOUS_OF_KEY);
    if (next !== 0) records.set(next, PREVIOUS_OF_KEY, previous);
    if (previous !== 0) records.set(previous, NEXT_OF_KEY, next);
    else this.keys[CELLS * slot] = next;
  }

  private growChains(): void {
    this.chains = new Int32Array(2 * this.chains.length);
    this.chained = 0;
    for (let slot = 0; CELLS * slot < this.keys.length; slot++) {
      for (let timer = this.keys[CELLS * slot]; timer !== 0; timer = this.records.get(timer, NEXT_OF_KEY)) {
        if (!(this.records.get(timer, FLAGS) & GONE) && timer !== this.keys[CELLS * slot + DIRECT]) this.chain(timer);
      }
    }
  }
}
