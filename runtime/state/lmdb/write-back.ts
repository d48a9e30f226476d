/**
 * Moves keys from the key tables, which are a write-back cache, to LMDB. A key that is evicted stays in memory until the
 * write has committed, so a read never has to look at pending writes.
 */
import { ByteWriter } from '../../codec/bytes.js';
import type { KeyedState } from '../keyed-state.js';
import { CHANGED, LIVE, ON_DISK, RECENT, UNSAVED } from '../rows/flags.js';
import type { Cache, LmdbBacking } from './lmdb-backing.js';
import { WriteBatch } from './write-batch.js';

/** Eviction starts when the cache is this full, and takes this share of it. Turns wait only when it is full. */
const EVICT_AT = 0.85;
const EVICT_SHARE = 0.55;
const SLOTS_PER_STEP = 1024;
/** LMDB copies each page that a transaction changes to private memory, so transactions are kept small. */
const ROWS_PER_STEP = 2048;
/** Few enough that the buckets copied meanwhile do not push them out of the processor's cache again. */
const ROWS_WARMED = 64;
const BUCKET_BYTES_PER_STEP = 2 ** 20;
const MAX_PENDING_WRITES = 2;
/** Keys that are put away in order fill one bucket after another, so all of them go into one transaction. */
const MAX_PUT_AWAY_BYTES = 2 ** 20;

export interface WriteBackOptions {
  readonly cacheBytes: number;
  io<T>(operation: Promise<T>): Promise<T>;
  wake(): void;
  fail(error: unknown): void;
}

/** Yields whether it did any work. False means that it waits, and will be woken. */
type Work = Generator<boolean, void>;

interface Victims {
  readonly backing: LmdbBacking;
  readonly slots: number[];
}

export class WriteBack {
  private readonly batch = new WriteBatch();
  /** One for each pending write. They take turns. */
  private readonly bucketBuffers = Array.from(
    { length: MAX_PENDING_WRITES },
    () => new ByteWriter(BUCKET_BYTES_PER_STEP + 2 ** 15),
  );
  /** The rows of keys that were put away. No one asks for those before a flush. */
  private away: WriteBatch | undefined = undefined;
  private isFlushing = false;
  private work: Work | undefined = undefined;
  /** True while keys have left memory whose rows are not written yet. */
  private hasRowsInFlight = false;
  /** What the last round could not evict, because it is pinned. The cache may exceed its size by that. */
  private stuckBytes = 0;
  /** A failed one stays here, so nothing that depends on it goes on. */
  private readonly writes = new Set<Promise<void>>();
  /** Keeps the compiler from dropping the reads of `warm`. */
  private warmed = 0;

  constructor(
    private readonly cache: Cache,
    private readonly backings: readonly LmdbBacking[],
    private readonly options: WriteBackOptions,
  ) {}

  get isBlocked(): boolean {
    return this.hasRowsInFlight || this.isFlushing || this.cache.bytes - this.stuckBytes > this.options.cacheBytes;
  }

  step(): boolean {
    if (!this.work) {
      if (this.isFlushing) this.work = this.writeAway();
      else if (this.cache.bytes - this.stuckBytes > EVICT_AT * this.options.cacheBytes) this.work = this.evict();
      else return false;
    }
    const { done, value } = this.work.next();
    if (done) this.work = undefined;
    return value ?? true;
  }

  /** The log must have the key as it is. One that is pinned stays in the cache. */
  putAway(backing: LmdbBacking, slot: number): void {
    const { state } = backing;
    if (state.chunks.pinsOf(slot) > 0) return;
    if (needsWriting(state.flags.of(slot))) {
      const away = (this.away ??= new WriteBatch());
      if (backing.save(slot, away) === undefined) return;
      state.flags.saving(slot);
      state.flags.saved(slot);
      this.isFlushing ||= away.writer.at >= MAX_PUT_AWAY_BYTES;
    }
    state.unload(slot);
  }

  flush(): void {
    this.isFlushing = this.away !== undefined;
  }

  /**
   * Ends the work that is under way, and writes the changed keys that have shelves, since the rows of a shelf mean nothing
   * without their key's. No key may have changed since it was logged. Resolves with whether all of that was done.
   */
  async comeToRest(): Promise<boolean> {
    if (!(await this.finish())) return false;
    for (const backing of this.backings) for (const slot of backing.unsavedWithShelves()) this.putAway(backing, slot);
    this.work = this.writeAway();
    return (await this.finish()) && this.backings.every((backing) => backing.unsavedWithShelves().length === 0);
  }

  private async finish(): Promise<boolean> {
    while (this.work && this.cache.database.isOpen) if (!this.step()) await Promise.race(this.writes);
    return this.cache.database.isOpen;
  }

  private *writeAway(): Work {
    if (this.away) yield* this.write(this.away);
    this.away = undefined;
    yield* this.deleteDroppedShelves();
    this.isFlushing = false;
  }

  private *evict(): Work {
    const { cache, options, batch } = this;
    const victims: Victims[] = [];
    const share = Math.min(1, EVICT_SHARE / EVICT_AT + Math.max(0, 1 - options.cacheBytes / cache.bytes));
    let foundBytes = 0;
    for (const backing of this.backings) {
      victims.push({ backing, slots: [] });
      foundBytes += yield* this.choose(victims.at(-1)!, share, batch);
    }
    this.stuckBytes = foundBytes === 0 ? cache.bytes : 0;

    yield* this.write(batch);
    this.hasRowsInFlight = false;
    batch.clear();
    for (const { backing, slots } of victims) {
      for (let first = 0; first < slots.length; first += SLOTS_PER_STEP) {
        const some = Int32Array.from(slots.slice(first, first + SLOTS_PER_STEP));
        this.warmed ^= backing.state.table.touchSlots(some);
        for (const slot of some) this.finishEviction(backing.state, slot);
        yield true;
      }
    }
    yield* this.deleteDroppedShelves();
  }

  private *write(batch: WriteBatch): Work {
    batch.sort();
    for (let row = 0; row < batch.rows;) {
      while (this.writes.size >= MAX_PENDING_WRITES) yield false;
      this.track(this.cache.database.batch(() => (row = this.writeRows(batch, row))));
      yield true;
    }
    while (this.writes.size > 0) yield false;
  }

  /** Returns the first row that it leaves to the next transaction. */
  private writeRows(batch: WriteBatch, first: number): number {
    const { backings } = this;
    const out = this.bucketBuffers.shift()!;
    this.bucketBuffers.push(out);
    out.discard(out.at);
    let row = first;
    let warmUpTo = 0;
    while (row < batch.rows && row - first < ROWS_PER_STEP && out.at < BUCKET_BYTES_PER_STEP) {
      if (row >= warmUpTo) this.warmed ^= batch.touch(row, (warmUpTo = row + ROWS_WARMED));
      const actor = batch.actorOf(row);
      if (actor >= 0) row = backings[actor].buckets.merge(batch, row, out);
      else batch.writeRow(this.cache.database, row++);
    }
    return row;
  }

  /** Takes about `share` of an actor's cached state, passing over recently used keys once. Returns how much. */
  private *choose({ backing, slots }: Victims, share: number, batch: WriteBatch): Generator<boolean, number> {
    const { state } = backing;
    const { table, chunks, log } = state;
    const wanted = share * backing.bytes;
    let found = 0;
    for (let looks = 0; found < wanted && looks < 2 * table.slotLimit; looks++) {
      if (looks % SLOTS_PER_STEP === 0) {
        if (looks > 0) yield true;
        while (log && !log.readyForEarlyWrites()) yield !log.isBehind;
        const end = Math.min(table.slotLimit, backing.hand + SLOTS_PER_STEP);
        for (let slot = backing.hand; slot < end; slot++) this.warm(state, slot);
      }
      const slot = (backing.hand = (backing.hand + 1) % table.slotLimit);
      const weight = backing.weightOf(slot);
      const flags = state.flags.of(slot);
      if (weight === 0 || chunks.pinsOf(slot) > 0) continue;
      if (flags & RECENT && looks < table.slotLimit) {
        state.flags.passedOver(slot);
        continue;
      }
      if (log && flags & CHANGED && !log.writeEarly(state, slot)) continue;
      found += weight;
      if (this.beginEviction(backing, slot, batch)) slots.push(slot);
    }
    return found;
  }

  /** Returns whether the key stays in memory, pinned, until the batch is written. */
  private beginEviction(backing: LmdbBacking, slot: number, batch: WriteBatch): boolean {
    const { state } = backing;
    if (!needsWriting(state.flags.of(slot))) {
      state.unload(slot);
      return false;
    }
    const usesShelves = backing.save(slot, batch);
    if (usesShelves === undefined) return false;
    state.flags.saving(slot);
    this.hasRowsInFlight ||= usesShelves;
    if (usesShelves) {
      // No one can look before the batch is written.
      state.flags.saved(slot);
      state.unload(slot);
    } else state.pin(slot);
    return !usesShelves;
  }

  private finishEviction(state: KeyedState, slot: number): void {
    const { chunks } = state;
    const flags = state.flags.of(slot);
    state.flags.saved(slot);
    chunks.addPins(slot, -1);
    if (!(flags & (UNSAVED | RECENT)) && chunks.pinsOf(slot) === 0) state.unload(slot);
    else state.releaseIfUnused(slot);
  }

  /** In a loop of their own, these reads let the processor fetch the keys' entries side by side. */
  private warm({ table }: KeyedState, slot: number): void {
    if (table.isUsed(slot)) this.warmed ^= table.touchSlot(slot);
  }

  private *deleteDroppedShelves(): Work {
    const { database, dropped } = this.cache;
    if (dropped.length === 0) return;
    const keys = (function* () {
      for (const shelf of dropped.splice(0)) yield* shelf.rowKeys();
    })();
    for (let next = keys.next(); !next.done;) {
      const page: Buffer[] = [];
      for (; !next.done && page.length < ROWS_PER_STEP; next = keys.next()) page.push(next.value);
      this.track(database.deleteAll(page));
      while (this.writes.size > 0) yield false;
    }
  }

  private track(write: Promise<void>): void {
    const { io, wake, fail } = this.options;
    const written = io(write);
    this.writes.add(written);
    written.then(() => {
      this.writes.delete(written);
      wake();
    }, fail);
  }
}

function needsWriting(flags: number): boolean {
  return (flags & UNSAVED) !== 0 && (flags & (LIVE | ON_DISK)) !== 0;
}
