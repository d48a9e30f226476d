/** Moves the keys of one actor between the cache and LMDB, where a key's value is the operations of a log record. */
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import { ByteReader, type Bytes, ByteWriter } from '../../codec/bytes.js';
import { enlarged } from '../../codec/enlarged.js';
import type { Backing, Page } from '../backing.js';
import type { EntryMap } from '../collections/entry-map.js';
import { ItemList } from '../collections/item-list.js';
import type { KeyedState } from '../keyed-state.js';
import { orderOf } from '../keys/key-table.js';
import { mendKey } from '../records/mend.js';
import { RecordReader } from '../records/record-reader.js';
import { Op, op, RecordWriter } from '../records/record-writer.js';
import type { Column } from '../rows/column.js';
import { LIVE, UNSAVED } from '../rows/flags.js';
import type { UnsavedKeys } from '../unsaved-keys.js';
import { Buckets } from './buckets.js';
import type { Database } from './database.js';
import type { KeptIndexes } from './kept-indexes.js';
import { KEY_ROW, writePrefix } from './row-keys.js';
import { Shelf } from './shelf.js';
import { weigh } from './weight.js';
import type { WriteBatch } from './write-batch.js';

/** A key's entry in a table that is between a third and two thirds full, and its place in the lists by slot. */
const BYTES_PER_SLOT = 80;
const KEY_BYTES_IN_SLOT = 20;
/** A collection up to this size stays in its key's row. */
const MAX_INLINE_ENTRIES = 256;
const MAX_INLINE_BYTES = 2 ** 15;
const NO_HEADERS: readonly Bytes[] = [];

/** What the actors of one thread share. */
export interface Cache {
  readonly database: Database;
  bytes: number;
  lastShelfId: number;
  /** Shelves that no key uses any more. */
  readonly dropped: Shelf[];
  readonly indexes: KeptIndexes;
}

export class LmdbBacking implements Backing {
  readonly seed: number;
  readonly buckets: Buckets;
  readonly records: RecordWriter;
  readonly rows: RecordReader;
  unsavedKeys: UnsavedKeys | undefined = undefined;
  /** Where eviction goes on. */
  hand = 0;
  /** This actor's share of the cache. */
  bytes = 0;
  private weights = new Float32Array(64);
  /** By slot: the shelves that its row on disk refers to. */
  private readonly shelves = new Map<number, Shelf[]>();
  private readonly hasCollections: boolean;
  private readonly reader = new ByteReader();
  private readonly scratch = new ByteWriter(1024);

  constructor(
    readonly state: KeyedState,
    private readonly actor: number,
    private readonly cache: Cache,
  ) {
    const { codec, seed } = state.settings;
    const columns = state.columns.map((column) => ({
      column,
      hasStamps: column.expiry !== undefined,
      newStamp: undefined,
    }));
    // Not the table's seed: loading keys in the table's own order would pile them up there.
    this.seed = Math.imul(seed ^ (seed >>> 15), 0x85ebca6b) | 1;
    this.buckets = new Buckets(actor, cache.database);
    this.hasCollections = state.columns.some(({ shape }) => shape !== 'scalar');
    this.records = new RecordWriter(state);
    this.rows = new RecordReader(state, columns, codec, (header, column) => this.loadShelved(header, column));
  }

  weightOf(slot: number): number {
    return slot < this.weights.length ? this.weights[slot] : 0;
  }

  unsavedWithShelves(): number[] {
    return [...this.shelves.keys()].filter((slot) => this.state.flags.of(slot) & UNSAVED);
  }

  load(slot: number): boolean {
    const key = this.state.table.keyOf(slot);
    if (!this.buckets.read(key, orderOf(key.hash, this.seed), this.reader, this.scratch)) return false;
    this.rows.apply(this.reader);
    // Without a log, nothing would ever clear what they note of their changes.
    if (this.hasCollections && this.state.log) this.records.markCollectionsLogged(slot);
    return true;
  }

  reweigh(slot: number): void {
    const { chunks, columns, table } = this.state;
    const { keyLength } = table.keyOf(slot);
    let weight = BYTES_PER_SLOT + 8 * chunks.stride + (keyLength > KEY_BYTES_IN_SLOT ? keyLength : 0);
    for (const { cell } of columns) {
      const value = chunks.objectAt(slot, cell);
      if (value !== undefined) weight += weigh(value);
    }
    this.setWeight(slot, Math.ceil(weight));
  }

  forget(slot: number): void {
    for (const { cell } of this.shelves.size > 0 ? this.state.columns : []) {
      const value = this.state.chunks.objectAt(slot, cell);
      if (value instanceof ItemList && value.shelf) this.keepIndex(value, value.shelf as Shelf);
    }
    this.setWeight(slot, 0);
    if (this.shelves.size > 0) this.shelves.delete(slot);
  }

  page(from: number, count: number): Page {
    return this.buckets.page(from, count);
  }

  /**
   * Adds the key's row, or its deletion, to `batch`. Returns whether shelves are involved. Their rows then no longer
   * match what is in memory, so the key must be unloaded at once, and not be loaded before the batch is written.
   * Returns undefined, having added nothing, if the key had to be mended. That is a change, which the log must get first.
   */
  save(slot: number, batch: WriteBatch): boolean | undefined {
    const { rows } = batch;
    const start = batch.writer.at;
    try {
      if (!this.hasCollections) {
        this.writeRow(slot, NO_HEADERS, batch);
        return false;
      }
      const kept: Shelf[] = [];
      const headers = this.state.columns.map((column) => this.shelve(slot, column, batch, kept));
      this.writeRow(slot, headers, batch);
      const old = this.shelves.get(slot) ?? [];
      this.cache.dropped.push(...old.filter((shelf) => !kept.includes(shelf)));
      return kept.length + old.length > 0;
    } catch (cause) {
      batch.rewind(rows, start);
      if (mendKey(this.state, slot)) return undefined;
      const { actor, table } = this.state;
      const message = `The state of key ${show(table.textOf(slot))} in actor ${show(actor)} cannot be stored: ${messageOf(cause)}`;
      throw new KeyloomError('NOT_STORABLE', message, { cause });
    }
  }

  /** Returns the header of the column's shelf, if it is a collection that needs one. */
  private shelve(slot: number, column: Column, batch: WriteBatch, kept: Shelf[]): Bytes | undefined {
    const { state, cache } = this;
    const collection =
      column.shape === 'scalar'
        ? undefined
        : (state.chunks.objectAt(slot, column.cell) as ItemList | EntryMap | undefined);
    if (!collection) return undefined;
    if (!collection.shelf && collection.size <= MAX_INLINE_ENTRIES && weigh(collection) <= MAX_INLINE_BYTES)
      return undefined;
    const shelf =
      (collection.shelf as Shelf | undefined) ?? new Shelf(++cache.lastShelfId, cache.database, state.settings.codec);
    kept.push(shelf);
    if (!collection.shelf && collection instanceof ItemList) this.keepIndex(collection, shelf);
    return shelf.store(collection, batch, (value, place) =>
      this.records.writeEntry(batch.writer, slot, column, value, place),
    );
  }

  private writeRow(slot: number, headers: readonly (Bytes | undefined)[], batch: WriteBatch): void {
    const { state } = this;
    const { writer } = batch;
    const keyAt = writer.at;
    const key = state.table.keyOf(slot);
    writePrefix(writer, KEY_ROW, this.actor, orderOf(key.hash, this.seed));
    writer.raw(key.bytes, key.keyAt, key.keyAt + key.keyLength);
    const valueAt = writer.at;
    if (state.flags.of(slot) & LIVE) {
      for (const column of state.columns) {
        const header = headers[column.index];
        if (!header) this.records.writeColumn(batch, slot, column, true);
        else {
          op(writer, Op.shelved, column);
          writer.raw(header);
        }
      }
      writer.uint8(Op.end);
    }
    batch.add(keyAt, valueAt);
  }

  private loadShelved(header: ByteReader, { shape, expiry }: Column): ItemList | EntryMap {
    const { slot, settings } = this.state;
    const collection = Shelf.load(header, shape === 'list', expiry !== undefined, this.cache.database, settings.codec);
    const shelf = collection.shelf as Shelf;
    this.shelves.set(slot, [...(this.shelves.get(slot) ?? []), shelf]);
    if (collection instanceof ItemList && collection.disorder)
      collection.disorder.index = this.cache.indexes.take(shelf.id);
    return collection;
  }

  private keepIndex({ disorder }: ItemList, { id }: Shelf): void {
    if (disorder?.index) this.cache.indexes.keep(id, disorder.index);
  }

  private setWeight(slot: number, weight: number): void {
    if (slot >= this.weights.length) this.weights = enlarged(this.weights, 2 * slot);
    const change = Math.fround(weight) - this.weights[slot];
    this.weights[slot] = weight;
    this.bytes += change;
    this.cache.bytes += change;
  }
}
