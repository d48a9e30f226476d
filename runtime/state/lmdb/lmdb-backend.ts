/**
 * The LMDB backend of one thread. The key tables are its write-back cache. A key that is written back stays in memory
 * until the write has committed, so a read never has to look at pending writes.
 */
import { ByteWriter } from '../../codec/bytes.js';
import type { Backend } from '../backend.js';
import type { Backing } from '../backing.js';
import type { KeyedState } from '../keyed-state.js';
import { CHANGED, LIVE, ON_DISK, RECENT, UNSAVED } from '../rows/flags.js';
import { Database } from './database.js';
import { KeptIndexes } from './kept-indexes.js';
import { type Cache, LmdbBacking } from './lmdb-backing.js';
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

export interface LmdbOptions {
  readonly folder: string;
  readonly thread: number;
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

export function openLmdbBackend(options: LmdbOptions): Backend {
  return new LmdbBackend(options);
}

class LmdbBackend implements Backend {
  private readonly cache: Cache;
  private readonly backings: LmdbBacking[] = [];
  private readonly batch = new WriteBatch();
  /** One for each pending write. They take turns. */
  private readonly bucketBuffers = Array.from(
    { length: MAX_PENDING_WRITES },
    () => new ByteWriter(BUCKET_BYTES_PER_STEP + 2 ** 15),
  );
  private eviction: Work | undefined = undefined;
  /** True while keys have left memory whose rows are not written yet. */
  private hasRowsInFlight = false;
  /** What the last round could not evict, because it is pinned. The cache may exceed its size by that. */
  private stuckBytes = 0;
  private writes = 0;
  /** Keeps the compiler from dropping the reads of `warm`. */
  private warmed = 0;

  constructor(private readonly options: LmdbOptions) {
    this.cache = {
      database: new Database(options.folder, options.thread),
      bytes: 0,
      lastShelfId: 0,
      dropped: [],
      indexes: new KeptIndexes(),
    };
  }

  get isBlocked(): boolean {
    return this.hasRowsInFlight || this.cache.bytes - this.stuckBytes > this.options.cacheBytes;
  }

  attach(state: KeyedState): Backing {
    const backing = new LmdbBacking(state, this.backings.length, this.cache);
    this.backings.push(backing);
    return backing;
  }

  step(): boolean {
    if (!this.eviction && this.cache.bytes - this.stuckBytes <= EVICT_AT * this.options.cacheBytes) return false;
    const { done, value } = (this.eviction ??= this.evict()).next();
    if (done) this.eviction = undefined;
    return value ?? true;
  }

  close(): Promise<void> {
    return this.options.io(this.cache.database.close());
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

    batch.sort();
    for (let row = 0; row < batch.rows;) {
      while (this.writes >= MAX_PENDING_WRITES) yield false;
      this.track(cache.database.batch(() => (row = this.writeRowsFrom(row))));
      yield true;
    }
    while (this.writes > 0) yield false;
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

  /** Returns the first row that it leaves to the next transaction. */
  private writeRowsFrom(first: number): number {
    const { batch, backings } = this;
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
    const flags = state.flags.of(slot);
    if (!(flags & UNSAVED) || !(flags & (LIVE | ON_DISK))) {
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
    const keys = (function* () {
      for (const shelf of dropped.splice(0)) yield* shelf.rowKeys();
    })();
    for (let next = keys.next(); !next.done;) {
      const page: Buffer[] = [];
      for (; !next.done && page.length < ROWS_PER_STEP; next = keys.next()) page.push(next.value);
      this.track(database.deleteAll(page));
      while (this.writes > 0) yield false;
    }
  }

  /** After a failed write, `writes` stays above 0, so nothing that depends on it goes on. */
  private track(write: Promise<void>): void {
    const { io, wake, fail } = this.options;
    this.writes++;
    io(write).then(() => {
      this.writes--;
      wake();
    }, fail);
  }
}
