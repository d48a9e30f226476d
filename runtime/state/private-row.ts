/**
 * The row of an async turn. It reads copies of the key's state and keeps its writes to itself, so a checkpoint taken
 * meanwhile sees none of the turn. A list or map is not copied: the real one serves as the shelf of an empty one.
 */
import { entryStep } from '../codec/stored/storable.js';
import { EntryMap, type EntryShelf } from './collections/entry-map.js';
import { ItemList, type ItemShelf } from './collections/item-list.js';
import { RowHandles } from './handles/row-handles.js';
import { setStampIn, stampIn } from './handles/scalar-handles.js';
import type { KeyedState } from './keyed-state.js';
import type { Column } from './rows/column.js';
import { type OwnTime, TurnExpiry } from './rows/expiry.js';
import { Row, type RowObjects } from './rows/row.js';

export class PrivateRow implements RowObjects {
  readonly isPrivate = true;
  readonly row: Row;
  readonly handles: RowHandles;
  /** By cell: the objects that the turn has read or written. */
  private objects: Map<number, unknown> | undefined = undefined;
  /** By cell: the real list or map that serves as a shelf. Mending may take it out of the real row meanwhile. */
  private shelves: Map<number, ItemList | EntryMap> | undefined = undefined;

  /** The slot must stay pinned until `apply` or `discard`. */
  constructor(
    private readonly state: KeyedState,
    private readonly slot: number,
    timestamp: number,
    /** What TTL goes by. */
    time: OwnTime,
  ) {
    const { chunks, settings, columns } = state;
    state.ensureLoaded(slot);
    state.setLent(slot, true);
    const cells = new Float64Array(2 * chunks.stride).fill(NaN);
    for (let cell = 1; cell < chunks.stride; cell++) cells[chunks.stride + cell] = chunks.numberAt(slot, cell);
    this.row = new Row(cells, this, settings.codec, settings.checksWrites);
    this.row.base = chunks.stride;
    this.row.timestamp = timestamp;
    this.handles = new RowHandles(this.row, columns.some(expires) ? goingBy(columns, time) : columns);
  }

  get(cell: number): unknown {
    return this.objects?.has(cell) ? this.objects.get(cell) : this.state.chunks.objectAt(this.slot, cell);
  }

  getOrCopy(cell: number): unknown {
    if (!this.objects?.has(cell)) this.set(cell, this.copyOf(cell));
    return this.objects!.get(cell);
  }

  set(cell: number, value: unknown): void {
    (this.objects ??= new Map()).set(cell, value);
  }

  /** Makes the turn's writes on the real row, which must be open. */
  apply(): void {
    const { row, state } = this;
    row.base = state.chunks.stride;
    row.commitChanges();
    for (const column of state.columns) {
      if (!(row.changed & column.bit)) continue;
      const value = row.peek(column.cell);
      // Columns may share a bit, and one that the turn has not used still shows the real object.
      if (value === state.row.peek(column.cell)) state.row.touch(column);
      else if (value instanceof ItemList) this.applyList(column, value);
      else if (value instanceof EntryMap) this.applyMap(column, value);
      else state.row.put(column, value);
      if (column.shape === 'scalar' && column.expiry) setStampIn(state.row, column, stampIn(row, column));
    }
    this.discard();
  }

  /** From now on its handles throw. */
  close(): void {
    this.row.base = 0;
  }

  discard(): void {
    this.close();
    this.state.setLent(this.slot, false);
  }

  private copyOf(cell: number): unknown {
    const { columns, chunks, table, faults, settings } = this.state;
    const { name, path, expiry, shape } = columns.find((column) => column.cell === cell)!;
    const copy = (value: unknown, step: () => string): unknown =>
      faults.copyForTurn(value, settings.checksWrites, () => ({
        state: name,
        key: table.textOf(this.slot),
        path: path + step(),
      }));
    const real = chunks.objectAt(this.slot, cell);
    if (real !== undefined && shape !== 'scalar') (this.shelves ??= new Map()).set(cell, real as ItemList | EntryMap);
    if (real instanceof ItemList) {
      const shelf: ItemShelf = {
        itemAt: (at) => copy(real.itemAt(at), () => `[${at - real.first}]`),
        stampAt: (at) => real.stampAt(at),
      };
      const draft = ItemList.onShelf(shelf, real.first, real.end, expiry !== undefined, real.disorder);
      // It stays so unless the turn is given objects, which it may change.
      draft.loggedEnd = real.end;
      return draft;
    }
    if (real instanceof EntryMap) {
      const shelf: EntryShelf = {
        stampOf: (key) => real.stampOf(key),
        valueOf: (key) => copy(real.peek(key), () => entryStep(key)),
        keys: () => real.keys(),
      };
      return EntryMap.onShelf(shelf, real.size, expiry !== undefined, real.oldest);
    }
    return copy(real, () => '');
  }

  private applyList(column: Column, list: ItemList): void {
    const { row } = this.state;
    if (list.loggedEnd <= list.first) {
      list.shelf = undefined;
      list.loggedEnd = -1;
      return row.put(column, list);
    }
    const real = this.shelves!.get(column.cell) as ItemList;
    if (real !== row.peek(column.cell)) real.loggedEnd = -1;
    row.put(column, real);
    real.join(row).catchUpWith(list);
  }

  private applyMap(column: Column, map: EntryMap): void {
    const { row } = this.state;
    if (!map.shelf) return row.put(column, map);
    const real = (this.shelves!.get(column.cell) as EntryMap).join(row);
    for (const key of map.removed!) real.remove(key);
    map.inMemory.forEach((key, value, stamp) => real.put(key, value, stamp));
    row.put(column, real.size > 0 ? real : undefined);
  }
}

function expires({ expiry }: Column): boolean {
  return expiry !== undefined;
}

function goingBy(columns: readonly Column[], time: OwnTime): Column[] {
  return columns.map((column) => (column.expiry ? { ...column, expiry: new TurnExpiry(column.expiry, time) } : column));
}
