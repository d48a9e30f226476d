/** Rows on their way to LMDB. They are written in key order, which is several times quicker than random order. */
import { ByteWriter } from '../../codec/bytes.js';
import { enlarged } from '../../codec/enlarged.js';
import type { Database } from './database.js';
import { ACTOR_AT, KEY_ROW, ORDER_AT, PREFIX_BYTES } from './row-keys.js';

/** Each row is three numbers: where its key starts, where its value starts, and where that ends. */
const FIELDS = 3;

/** It is reused from one eviction to the next. */
export class WriteBatch {
  /** Callers write each row's key here, and then its value. */
  readonly writer = new ByteWriter(2 ** 22);
  rows = 0;
  private places = new Uint32Array(FIELDS * 256);
  /** The rows as they were added, in the order of their keys. */
  private sorted = new Uint32Array(0);

  /** The key runs from `keyAt` to `valueAt`, and the value from there to the writer's end. No value deletes the row. */
  add(keyAt: number, valueAt: number): void {
    const at = FIELDS * this.rows++;
    if (at === this.places.length) this.places = enlarged(this.places);
    this.places[at] = keyAt;
    this.places[at + 1] = valueAt;
    this.places[at + 2] = this.writer.at;
  }

  /** A row is never split. */
  breathe(): void {}

  /** Drops all that was added since it had so many rows and bytes. */
  rewind(rows: number, bytes: number): void {
    this.rows = rows;
    this.writer.at = bytes;
  }

  clear(): void {
    this.rows = 0;
    this.writer.discard(this.writer.at);
  }

  /** Renumbers the rows. It is a stable radix sort of their prefixes, so the rows of one shelf stay in the order in which they were added. */
  sort(): void {
    const { places, rows } = this;
    const { bytes } = this.writer;
    let sorted = (this.sorted = new Uint32Array(rows));
    for (let row = 0; row < rows; row++) sorted[row] = row;
    if (this.isInOrder()) return;
    const digits = new Uint8Array(rows);
    const starts = new Uint32Array(257);
    let next = new Uint32Array(rows);
    for (let byte = PREFIX_BYTES - 1; byte >= 0; byte--) {
      starts.fill(0);
      for (let row = 0; row < rows; row++) starts[(digits[row] = bytes[places[FIELDS * row] + byte]) + 1]++;
      if (starts.includes(rows)) continue;
      for (let digit = 0; digit < 256; digit++) starts[digit + 1] += starts[digit];
      for (let at = 0; at < rows; at++) next[starts[digits[sorted[at]]]++] = sorted[at];
      [sorted, next] = [next, sorted];
    }
    this.sorted = sorted;
  }

  /** Reads some rows side by side, so that they are in the processor's cache when they are written. */
  touch(from: number, to: number): number {
    const { bytes } = this.writer;
    let read = 0;
    for (let row = from; row < Math.min(to, this.rows); row++)
      read ^= bytes[this.keyAt(row)] ^ bytes[this.valueAt(row)];
    return read;
  }

  keyAt(row: number): number {
    return this.places[FIELDS * this.sorted[row]];
  }

  valueAt(row: number): number {
    return this.places[FIELDS * this.sorted[row] + 1];
  }

  valueBytes(row: number): number {
    return this.places[FIELDS * this.sorted[row] + 2] - this.valueAt(row);
  }

  /** The actor whose key the row is for, or -1 if it belongs to a shelf. */
  actorOf(row: number): number {
    const { view } = this.writer;
    return view.getUint8(this.keyAt(row)) === KEY_ROW ? view.getUint16(this.keyAt(row) + ACTOR_AT) : -1;
  }

  isKeyOf(actor: number, row: number): boolean {
    return row < this.rows && this.actorOf(row) === actor;
  }

  orderOf(row: number): number {
    return this.writer.view.getUint32(this.keyAt(row) + ORDER_AT);
  }

  /** Only inside a batch of the database, as is `deleteRow`. */
  writeRow(database: Database, row: number): void {
    const { bytes } = this.writer;
    const length = this.valueBytes(row);
    database.newKey().raw(bytes, this.keyAt(row), this.valueAt(row));
    database.write(length === 0 ? undefined : new Uint8Array(bytes.buffer, this.valueAt(row), length));
  }

  deleteRow(database: Database, row: number): void {
    database.newKey().raw(this.writer.bytes, this.keyAt(row), this.valueAt(row));
    database.write(undefined);
  }

  /** As the rows of a sorted load often are. Two words that overlap cover a prefix. */
  private isInOrder(): boolean {
    const { view } = this.writer;
    for (let row = 1; row < this.rows; row++) {
      const [before, at] = [this.keyAt(row - 1), this.keyAt(row)];
      const rise =
        view.getUint32(at) - view.getUint32(before) ||
        view.getUint32(at + ORDER_AT) - view.getUint32(before + ORDER_AT);
      if (rise < 0) return false;
    }
    return true;
  }
}
