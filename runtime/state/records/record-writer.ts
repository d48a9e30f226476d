/** Writes a key's state and timers as operations. docs/format.md specifies them. */
import { type ByteWriter, MAX_VARINT_BYTES, putVarint } from '../../codec/bytes.js';
import { MAX_NUMBER_BYTES } from '../../codec/stored/direct/message-pack.js';
import { entryStep, MAX_ENTRY_BYTES } from '../../codec/stored/storable.js';
import { putStoredNumber, type StoredCodec } from '../../codec/stored/stored-codec.js';
import type { EntryMap, MapKey } from '../collections/entry-map.js';
import type { EntryVisitor } from '../collections/entry-table.js';
import type { ItemList } from '../collections/item-list.js';
import type { KeyedState } from '../keyed-state.js';
import type { Column } from '../rows/column.js';
import { isOversized } from '../rows/faults.js';
import { NEEDS_FULL_RECORD, TIMERS_CHANGED } from '../rows/flags.js';

export const Op = {
  end: 0,
  reset: 1,
  clear: 2,
  set: 3,
  keep: 4,
  append: 5,
  put: 6,
  remove: 7,
  setTimer: 8,
  deleteTimer: 9,
  /** Only in the rows of a backend on disk: a list or map whose entries have rows of their own. */
  shelved: 10,
} as const;

/** The code, the column, a stamp and the number. */
const MAX_NUMBER_OP_BYTES = 1 + MAX_VARINT_BYTES + 8 + MAX_NUMBER_BYTES;

/** Where operations go. */
export interface RecordTarget {
  readonly writer: ByteWriter;
  /** Called between the entries of a collection, where a long record may be split in two. */
  breathe(): void;
}

export class RecordWriter {
  /** The column being written, for the error if it fails. */
  column: Column | undefined = undefined;
  private readonly codec: StoredCodec;

  constructor(private readonly state: KeyedState) {
    this.codec = state.settings.codec;
  }

  /** Writes what `flags` say has changed. It costs by the changes, and not by the size of a collection. */
  writeChanges(target: RecordTarget, slot: number, flags: number): void {
    if (flags & NEEDS_FULL_RECORD) return this.writeAll(target, slot);
    for (const column of this.state.columns) {
      if (flags & column.bit && !this.writeColumn(target, slot, column, false)) op(target.writer, Op.clear, column);
    }
    if (flags & TIMERS_CHANGED) this.state.timers.forEachChange(slot, this.timerWriter(target));
  }

  /** Writes a record that does not depend on earlier ones. */
  writeAll(target: RecordTarget, slot: number): void {
    target.writer.uint8(Op.reset);
    for (const column of this.state.columns) this.writeColumn(target, slot, column, true);
    this.writeTimers(target, slot);
  }

  writeTimers(target: RecordTarget, slot: number): void {
    if (this.state.timers.countOf(slot) > 0) this.state.timers.forEach(slot, this.timerWriter(target));
  }

  /** As `writeChanges`, from a copy of the row of a key that has nothing but numbers to write. */
  writeNumbers(writer: ByteWriter, cells: Float64Array, base: number, flags: number): void {
    const { columns } = this.state;
    const isFull = (flags & NEEDS_FULL_RECORD) !== 0;
    if (isFull) writer.uint8(Op.reset);
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index];
      const number = cells[base + column.cell];
      const isEmpty = Number.isNaN(number);
      if (isFull ? isEmpty : !(flags & column.bit)) continue;
      if (isEmpty) op(writer, Op.clear, column);
      else numberOp(writer, Op.set, column, column.expiry ? cells[base + column.cell + 1] : 0, number);
    }
  }

  /** Returns false, and writes nothing, if the column is empty. */
  writeColumn(target: RecordTarget, slot: number, column: Column, isWhole: boolean): boolean {
    const { chunks } = this.state;
    const { writer } = target;
    const number = chunks.numberAt(slot, column.cell);
    const value = Number.isNaN(number) ? chunks.objectAt(slot, column.cell) : undefined;
    if (value === undefined && Number.isNaN(number)) return false;
    this.column = column;
    if (column.shape === 'list') this.writeList(target, slot, column, value as ItemList, isWhole);
    else if (column.shape === 'map') this.writeMap(target, slot, column, value as EntryMap, isWhole);
    else if (value === undefined) {
      numberOp(writer, Op.set, column, column.expiry ? chunks.numberAt(slot, column.cell + 1) : 0, number);
    } else {
      op(writer, Op.set, column);
      if (column.expiry) writer.float64(chunks.numberAt(slot, column.cell + 1));
      this.writeEntry(writer, slot, column, value);
    }
    return true;
  }

  /** Writes a value, or the item or map entry at `place`. One that has outgrown the limit is written, and reported. */
  writeEntry(writer: ByteWriter, slot: number, column: Column, value: unknown, place?: MapKey): void {
    const start = writer.at;
    // The message inside a frozen entry may be as deep as any other.
    this.codec.write(writer, value, column.path, column.spec.isFrozen ? -1 : 0, MAX_ENTRY_BYTES, column.sites);
    if (!isOversized(writer.at - start)) return;
    const step = place === undefined ? '' : column.shape === 'list' ? `[${place}]` : entryStep(place);
    const { faults, table } = this.state;
    faults.noteOversized({ state: column.label, key: table.textOf(slot), path: column.path + step });
  }

  /** Tells the key's collections that the log now has them as they are. */
  markCollectionsLogged(slot: number): void {
    for (const { shape, cell } of this.state.columns) {
      const collection = shape === 'scalar' ? undefined : this.state.chunks.objectAt(slot, cell);
      if (collection === undefined) continue;
      if (shape === 'map') (collection as EntryMap).markLogged();
      else (collection as ItemList).loggedEnd = (collection as ItemList).end;
    }
  }

  private writeList(target: RecordTarget, slot: number, column: Column, list: ItemList, isWhole: boolean): void {
    const { writer } = target;
    const from = isWhole ? list.first : Math.max(list.first, list.loggedEnd);
    op(writer, Op.keep, column);
    writer.varint(from - list.first);
    for (let sequence = from; sequence < list.end; sequence++) {
      const item = list.itemAt(sequence);
      if (typeof item === 'number') numberOp(writer, Op.append, column, list.stampAt(sequence), item);
      else {
        op(writer, Op.append, column);
        if (column.expiry) writer.float64(list.stampAt(sequence));
        this.writeEntry(writer, slot, column, item, sequence - list.first);
      }
      target.breathe();
    }
  }

  private writeMap(target: RecordTarget, slot: number, column: Column, map: EntryMap, isWhole: boolean): void {
    const { writer } = target;
    const put: EntryVisitor = (key, value, stamp) => {
      op(writer, Op.put, column);
      this.codec.write(writer, key, 'key');
      if (column.expiry) writer.float64(stamp);
      this.writeEntry(writer, slot, column, value, key);
      target.breathe();
    };
    if (isWhole || !map.isLogged) {
      op(writer, Op.clear, column);
      return map.forEach(put);
    }
    map.inMemory.forEachMarked(put);
    for (const key of map.unloggedRemovals ?? []) {
      op(writer, Op.remove, column);
      this.codec.write(writer, key, 'key');
      target.breathe();
    }
  }

  private timerWriter(target: RecordTarget): Parameters<KeyedState['timers']['forEach']>[1] {
    return (domain, timestamp, tag, isSet) => {
      const { writer } = target;
      writer.uint8(isSet ? Op.setTimer : Op.deleteTimer);
      writer.uint8(domain | (tag === undefined ? 0 : 2));
      writer.float64(timestamp);
      if (tag !== undefined) this.codec.write(writer, tag, 'tag');
      target.breathe();
    };
  }
}

export function op(writer: ByteWriter, code: number, column: Column): void {
  writer.uint8(code);
  writer.varint(column.index);
}

/** A whole operation for one check of the room. The stamp is written only if the column has a TTL. */
function numberOp(writer: ByteWriter, code: number, column: Column, stamp: number, number: number): void {
  writer.reserve(MAX_NUMBER_OP_BYTES);
  const { view } = writer;
  view.setUint8(writer.at, code);
  let at = putVarint(view, writer.at + 1, column.index);
  if (column.expiry) {
    view.setFloat64(at, stamp, true);
    at += 8;
  }
  writer.at = putStoredNumber(view, at, number);
}
