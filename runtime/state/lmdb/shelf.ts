/**
 * A large list or map in LMDB, with a row for each item or entry, so that using one costs the same at any size.
 *
 *     1 | shelf id (6 bytes) | sequence number (6 bytes) or map key  →  stamp f64 | value
 */
import { ByteReader, type Bytes, ByteWriter } from '../../codec/bytes.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import { Disorder } from '../collections/disorder.js';
import { EntryMap, type EntryShelf, type MapKey } from '../collections/entry-map.js';
import { ItemList, type ItemShelf } from '../collections/item-list.js';
import type { Database } from './database.js';
import { PREFIX_BYTES, SHELF_ROW } from './row-keys.js';
import type { WriteBatch } from './write-batch.js';

const KEYS_PER_PAGE = 1024;
const scratch = new ByteWriter(1024);
const reader = new ByteReader();

export class Shelf implements ItemShelf, EntryShelf {
  /** For a list: the sequence numbers that have rows. */
  private first = 0;
  private end = 0;

  /** An id is never used twice, so the rows of a dropped shelf can be deleted at leisure. */
  constructor(
    readonly id: number,
    private readonly database: Database,
    private readonly codec: StoredCodec,
  ) {}

  /** Reads what `store` wrote into the key's own row. */
  static load(
    header: ByteReader,
    isList: boolean,
    hasStamps: boolean,
    database: Database,
    codec: StoredCodec,
  ): ItemList | EntryMap {
    const shelf = new Shelf(header.float64(), database, codec);
    if (!isList) return EntryMap.onShelf(shelf, header.float64(), hasStamps, header.float64());
    shelf.first = header.float64();
    shelf.end = header.float64();
    const disorder = header.uint8() === 1 ? new Disorder(header.float64(), header.float64()) : undefined;
    return ItemList.onShelf(shelf, shelf.first, shelf.end, hasStamps, disorder);
  }

  /** Adds the rows of all that the collection has in memory to `batch`, and returns its header. */
  store(collection: ItemList | EntryMap, batch: WriteBatch, write: (value: unknown, place: MapKey) => void): Bytes {
    const header = new ByteWriter(32);
    const addRow = (key: MapKey, stamp?: number, value?: unknown): void => {
      const { writer } = batch;
      const keyAt = writer.at;
      this.writeKey(writer, key, collection instanceof ItemList);
      const valueAt = writer.at;
      if (stamp !== undefined) {
        writer.float64(stamp);
        write(value, collection instanceof ItemList ? (key as number) - collection.first : key);
      }
      batch.add(keyAt, valueAt);
    };
    header.float64(this.id);
    if (collection instanceof EntryMap) {
      for (const key of collection.removed ?? []) addRow(key);
      collection.inMemory.forEach((key, value, stamp) => addRow(key, stamp, value));
      header.float64(collection.size);
      header.float64(collection.oldest);
    } else {
      const { first, offset, end, disorder } = collection;
      for (let at = this.first; at < Math.min(first, this.end); at++) addRow(at);
      for (let at = Math.max(first, offset); at < end; at++) addRow(at, collection.stampAt(at), collection.itemAt(at));
      header.float64(first);
      header.float64(end);
      header.uint8(disorder ? 1 : 0);
      if (disorder) for (const number of [disorder.last, disorder.lowest]) header.float64(number);
    }
    return header.written();
  }

  itemAt(sequence: number): unknown {
    this.find(sequence, true);
    return this.codec.read(reader);
  }

  stampAt(sequence: number): number {
    return this.find(sequence, true)!;
  }

  stampOf(key: MapKey): number | undefined {
    return this.find(key, false);
  }

  valueOf(key: MapKey): unknown {
    this.find(key, false);
    return this.codec.read(reader);
  }

  *keys(): Iterable<MapKey> {
    for (const key of this.rowKeys()) yield this.codec.decode(key.subarray(PREFIX_BYTES)) as MapKey;
  }

  /** The keys of its rows, fetched a page at a time. */
  *rowKeys(): Generator<Buffer, undefined> {
    const prefix = Buffer.alloc(PREFIX_BYTES, SHELF_ROW);
    prefix.writeUIntBE(this.id, 1, 6);
    for (let start: Buffer | undefined = prefix; start;) {
      const page = this.database.keys(prefix, start, KEYS_PER_PAGE + 1);
      start = page[KEYS_PER_PAGE];
      yield* page.slice(0, KEYS_PER_PAGE);
    }
  }

  /** Returns the stamp, and leaves the reader at the value. */
  private find(key: MapKey, isSequence: boolean): number | undefined {
    const { database } = this;
    if (typeof key === 'string' ? key.length > 512 : typeof key !== 'number') return undefined;
    this.writeKey(database.newKey(), key, isSequence);
    return database.read(reader, scratch) ? reader.float64() : undefined;
  }

  private writeKey(writer: ByteWriter, key: MapKey, isSequence: boolean): void {
    writer.reserve(PREFIX_BYTES + 6);
    writer.uint8(SHELF_ROW);
    writer.at = writer.bytes.writeUIntBE(this.id, writer.at, 6);
    if (isSequence) writer.at = writer.bytes.writeUIntBE(key as number, writer.at, 6);
    else this.codec.write(writer, key, 'key');
  }
}
