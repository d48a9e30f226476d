/** Applies stored operations to the open row of an actor. */
import type { ByteReader } from '../../codec/bytes.js';
import { passValue, type StoredCodec } from '../../codec/stored/stored-codec.js';
import type { Domain } from '../../time/timer-table.js';
import { EntryMap, type MapKey } from '../collections/entry-map.js';
import { ItemList } from '../collections/item-list.js';
import { setStampIn } from '../handles/scalar-handles.js';
import type { KeyedState } from '../keyed-state.js';
import type { Column } from '../rows/column.js';
import { Op } from './record-writer.js';

/** One state, as it was when the record was written. */
export interface StoredColumn {
  /** Undefined if the app no longer declares it. */
  readonly column: Column | undefined;
  readonly hasStamps: boolean;
  /** The stamp to give its entries, if they have none that the TTL of today can use. */
  readonly newStamp: number | undefined;
}

export class RecordReader {
  /** `state` is undefined for an actor that the app no longer has. Its records are passed over. */
  constructor(
    private readonly state: KeyedState | undefined,
    private readonly stored: readonly StoredColumn[],
    private readonly codec: StoredCodec,
    private readonly readShelved?: (reader: ByteReader, column: Column) => ItemList | EntryMap,
  ) {}

  /**
   * Reads up to the end of one record. After a compaction, a log may hold changes to a collection before its full
   * record, so an operation must cope with whatever it finds.
   */
  apply(reader: ByteReader): void {
    for (let code = reader.uint8(); code !== Op.end; code = reader.uint8()) {
      if (code === Op.reset) this.reset();
      else if (code === Op.setTimer || code === Op.deleteTimer) this.applyTimer(reader, code === Op.setTimer);
      else this.applyToColumn(reader, code, this.stored[reader.varint()]);
    }
  }

  private reset(): void {
    const { state } = this;
    if (!state) return;
    for (const column of state.columns) state.row.put(column, undefined);
    state.timers.forget(state.slot);
    state.touchTimers();
  }

  private applyTimer(reader: ByteReader, isSet: boolean): void {
    const form = reader.uint8();
    const timestamp = reader.float64();
    const tag = form & 2 ? (this.codec.read(reader) as string) : undefined;
    if (!this.state) return;
    const { timers, slot } = this.state;
    const domain = (form & 1) as Domain;
    const timer = timers.find(slot, domain, timestamp, tag);
    if (isSet) timers.add(slot, domain, timestamp, tag);
    else if (timer !== 0) timers.remove(timer);
    this.state.touchTimers();
  }

  private applyToColumn(reader: ByteReader, code: number, { column, hasStamps, newStamp }: StoredColumn): void {
    const { codec } = this;
    const count = code === Op.keep ? reader.varint() : 0;
    const key = code === Op.put || code === Op.remove ? (codec.read(reader) as MapKey) : '';
    const hasValue = code === Op.set || code === Op.append || code === Op.put;
    const storedStamp = hasValue && hasStamps ? reader.float64() : NaN;
    const value = !hasValue ? undefined : column ? codec.read(reader, column.sites) : passValue(reader);
    if (!column) return;

    const { row } = this.state!;
    const stamp = hasValue && column.expiry ? column.expiry.note(newStamp ?? storedStamp) : NaN;
    if (code === Op.set || code === Op.clear) {
      row.put(column, value);
      if (code === Op.set && column.expiry) setStampIn(row, column, stamp);
    } else if (code === Op.shelved) {
      row.put(column, this.readShelved!(reader, column));
    } else {
      const collection = column.shape === 'list' ? this.listIn(column) : this.mapIn(column);
      if (collection instanceof EntryMap) {
        if (code === Op.put) collection.put(key, value, stamp);
        else collection.remove(key);
      } else if (code === Op.append) collection.push(value, stamp);
      else collection.join(row).dropBefore(collection.end - count);
      if (collection.size === 0) row.put(column, undefined);
      row.touch(column);
    }
  }

  private listIn(column: Column): ItemList {
    return this.collectionIn(column, ItemList);
  }

  private mapIn(column: Column): EntryMap {
    return this.collectionIn(column, EntryMap);
  }

  private collectionIn<T>(column: Column, Collection: new (hasStamps: boolean) => T): T {
    const { row } = this.state!;
    let collection = row.peek(column.cell) as T | undefined;
    if (collection === undefined) row.put(column, (collection = new Collection(column.expiry !== undefined)));
    return collection;
  }
}
