/**
 * The keys of one actor in LMDB, about a page of them to a row. A row for each key would make every lookup miss the
 * processor's cache a dozen times inside LMDB, and every write cost a call. A bucket holds the keys whose order starts
 * with the same `depth` bits, sorted by order, and splits in the middle when it outgrows a page.
 *
 *     2 | actor u16 | first order u32  →  depth u8 | entries
 *     entry:  order u32 | size u16 | key length u16 | key | value, or nothing if that has a row of its own
 */
import { ByteReader, type Bytes, type ByteWriter } from '../../codec/bytes.js';
import type { KeyRef } from '../../codec/key.js';
import type { Page } from '../backing.js';
import { END_OF_ORDER } from '../keys/key-table.js';
import { type Database, openCopy } from './database.js';
import { BUCKET_ROW, KEY_ROW, PREFIX_BYTES, writePrefix } from './row-keys.js';
import type { WriteBatch } from './write-batch.js';

const FIRST_ENTRY = 1;
const SIZE_AT = 4;
const KEY_LENGTH_AT = 6;
const KEY_AT = 8;
/** A page of LMDB, less its header. */
const MAX_BUCKET_BYTES = 4064;
const MAX_INLINE_VALUE_BYTES = 480;
const MAX_DEPTH = 32;
/** Buckets are never merged, so a page of keys must not look for ever through empty ones. */
const MAX_BUCKETS_PER_PAGE = 1024;
const EMPTY = Buffer.alloc(FIRST_ENTRY) as Bytes;

export class Buckets {
  /** The bucket that `open` found, and the orders that it covers. Valid until the next read of the database. */
  private readonly bucket = new ByteReader();
  private from = 0;
  private to = 0;
  private bucketCount = 1;
  /** Orders are spread evenly, so nearly all buckets are this deep, or one less. */
  private usualDepth = 0;

  constructor(
    private readonly actor: number,
    private readonly database: Database,
  ) {}

  get count(): number {
    return this.bucketCount;
  }

  set count(count: number) {
    this.bucketCount = count;
    // Looking too deep finds nothing, which is cheaper than finding the bucket next door.
    this.usualDepth = Math.max(0, Math.ceil(Math.log2(0.85 * count)));
  }

  /** Opens `reader` on a copy, in `scratch`, of the key's value. Returns false if there is none. */
  read(key: KeyRef, order: number, reader: ByteReader, scratch: ByteWriter): boolean {
    const { bytes, view, end } = this.open(order);
    for (let at = this.seek(FIRST_ENTRY, order); at < end && view.getUint32(at, true) === order; at = this.after(at)) {
      if (!this.holds(at, key.view, key.keyAt, key.keyLength)) continue;
      const valueAt = at + KEY_AT + key.keyLength;
      const valueEnd = this.after(at);
      if (valueAt === valueEnd) {
        writePrefix(this.database.newKey(), KEY_ROW, this.actor, order).raw(bytes, at + KEY_AT, valueAt);
        return this.database.read(reader, scratch);
      }
      openCopy(reader, scratch, bytes, valueAt, valueEnd);
      return true;
    }
    return false;
  }

  page(from: number, count: number): Page {
    const keys: Uint8Array[] = [];
    let to = from;
    for (let buckets = 0; to < END_OF_ORDER && keys.length < count && buckets < MAX_BUCKETS_PER_PAGE; buckets++) {
      const { bytes, view, end } = this.open(to);
      const copy = new Uint8Array(bytes.subarray(0, end));
      to = this.to;
      for (let at = this.seek(FIRST_ENTRY, from), last = -1; at < end; at = this.after(at)) {
        const order = view.getUint32(at, true);
        // Keys with the same order must share a page.
        if (keys.length >= count && order !== last) return { keys, to: order };
        keys.push(copy.subarray(at + KEY_AT, at + KEY_AT + view.getUint16(at + KEY_LENGTH_AT, true)));
        last = order;
      }
    }
    return { keys, to };
  }

  /**
   * Only inside a batch of the database. Writes the key row `first` of `batch`, and all that follow it and belong in
   * the same bucket. `out` must stay as it is until they are committed. Returns the row after them.
   */
  merge(batch: WriteBatch, first: number, out: ByteWriter): number {
    const { bytes, view, end } = this.open(batch.orderOf(first));
    const start = out.at;
    let copied = 0;
    let at = FIRST_ENTRY;
    let row = first;
    for (; batch.isKeyOf(this.actor, row) && batch.orderOf(row) < this.to; row++) {
      const order = batch.orderOf(row);
      for (at = this.seek(at, order); at < end && view.getUint32(at, true) === order; at = this.after(at)) {
        if (!this.retire(at, batch, row)) continue;
        out.raw(bytes, copied, at);
        copied = this.after(at);
      }
      out.raw(bytes, copied, at);
      copied = at;
      this.append(batch, row, out);
    }
    out.raw(bytes, copied, end);
    // Changes to values that have rows of their own leave the bucket as it was.
    if (out.at - start === end && out.bytes.compare(bytes, 0, end, start, out.at) === 0) out.at = start;
    else this.store(out, start + FIRST_ENTRY, out.at, this.from, bytes[0], true);
    return row;
  }

  /** It needs no directory, and so finds the bucket whether or not a split has been committed yet. */
  private open(order: number): ByteReader {
    // A bucket that ends too soon is deeper than was tried, and so is the right one.
    for (let depth = this.usualDepth; ; depth = this.bucket.bytes[0]) {
      while (!this.fetch(firstOrderAt(depth, order))) depth--;
      if (order < this.to) return this.bucket;
    }
  }

  private fetch(from: number): boolean {
    const { database, bucket } = this;
    writePrefix(database.newKey(), BUCKET_ROW, this.actor, from);
    if (!database.peek(bucket)) {
      if (from !== 0) return false;
      bucket.open(EMPTY);
    }
    this.from = from;
    this.to = from + widthAt(bucket.bytes[0]);
    return true;
  }

  /** The first entry from `at` on whose order is at least `order`. */
  private seek(at: number, order: number): number {
    const { view, end } = this.bucket;
    while (at < end && view.getUint32(at, true) < order) at = (at + view.getUint16(at + SIZE_AT, true)) | 0;
    return at;
  }

  private after(at: number): number {
    return at + this.bucket.view.getUint16(at + SIZE_AT, true);
  }

  private holds(at: number, key: DataView, keyAt: number, keyLength: number): boolean {
    const { view } = this.bucket;
    if (view.getUint16(at + KEY_LENGTH_AT, true) !== keyLength) return false;
    for (let offset = 0; offset < keyLength; offset++) {
      if (view.getUint8(at + KEY_AT + offset) !== key.getUint8(keyAt + offset)) return false;
    }
    return true;
  }

  /** Returns whether `first`, or a later row with its order, replaces the entry. If so, its own row goes too. */
  private retire(at: number, batch: WriteBatch, first: number): boolean {
    for (let row = first; batch.isKeyOf(this.actor, row) && batch.orderOf(row) === batch.orderOf(first); row++) {
      const keyAt = batch.keyAt(row) + PREFIX_BYTES;
      const keyLength = batch.valueAt(row) - keyAt;
      if (!this.holds(at, batch.writer.view, keyAt, keyLength)) continue;
      const hadOwnRow = this.after(at) === at + KEY_AT + keyLength;
      if (hadOwnRow && batch.valueBytes(row) <= MAX_INLINE_VALUE_BYTES) batch.deleteRow(this.database, row);
      return true;
    }
    return false;
  }

  private append(batch: WriteBatch, row: number, out: ByteWriter): void {
    const valueBytes = batch.valueBytes(row);
    if (valueBytes === 0) return;
    const isInline = valueBytes <= MAX_INLINE_VALUE_BYTES;
    if (!isInline) batch.writeRow(this.database, row);
    const keyAt = batch.keyAt(row) + PREFIX_BYTES;
    const keyLength = batch.valueAt(row) - keyAt;
    const length = keyLength + (isInline ? valueBytes : 0);
    out.uint32(batch.orderOf(row));
    out.uint32((KEY_AT + length) | (keyLength << 16));
    out.raw(batch.writer.bytes, keyAt, keyAt + length);
  }

  /**
   * Writes the entries that lie in `out` from `start` to `end` as a bucket, split as often as it needs, in rising order.
   * `isFirst` says that the byte before them is free for the depth.
   */
  private store(out: ByteWriter, start: number, end: number, from: number, depth: number, isFirst: boolean): void {
    const { database } = this;
    if (FIRST_ENTRY + end - start <= MAX_BUCKET_BYTES || depth === MAX_DEPTH) {
      const at = isFirst ? start - FIRST_ENTRY : out.at;
      if (!isFirst) out.raw(out.bytes, start - FIRST_ENTRY, end);
      out.bytes[at] = depth;
      writePrefix(database.newKey(), BUCKET_ROW, this.actor, from);
      return database.write(out.bytes.subarray(at, at + FIRST_ENTRY + end - start));
    }
    const middle = from + widthAt(depth + 1);
    const { view } = out;
    let cut = start;
    while (cut < end && view.getUint32(cut, true) < middle) cut += view.getUint16(cut + SIZE_AT, true);
    this.store(out, start, cut, from, depth + 1, isFirst);
    this.store(out, cut, end, middle, depth + 1, false);
    this.count++;
  }
}

/** How many orders a bucket of this depth covers. A shift by 32 would do nothing. */
function widthAt(depth: number): number {
  return depth === 0 ? END_OF_ORDER : (1 << (MAX_DEPTH - depth)) >>> 0;
}

/** Where the bucket for `order` starts, if it has this depth. */
function firstOrderAt(depth: number, order: number): number {
  return (order & -widthAt(depth)) >>> 0;
}
