/**
 * The items of one key's list. Each has a sequence number that never changes, so adding at the end and dropping from
 * the front cost O(1), to do, to undo and to store. The older items may lie on a shelf instead of in memory.
 */
import { type Change, isObject, type Row } from '../rows/row.js';
import { Disorder } from './disorder.js';
import { PAGE_CELLS, PagedCells } from './paged-cells.js';

/** Somewhere else that items are kept. What it gives is a private copy. */
export interface ItemShelf {
  itemAt(sequence: number): unknown;
  stampAt(sequence: number): number;
}

/** Up to this many cells, dropped items are removed in place, which leaves no old array to collect. */
const MAX_SHIFTED_CELLS = 64;

/** Its cells are the items. With a TTL each is followed by its stamp, as a second array would cost two more cache misses. */
export class ItemList extends PagedCells implements Change {
  /** The sequence number of the first item, and that after the last. */
  first = 0;
  end = 0;
  /** That of the item in the first cell. Any items before it are on the shelf. */
  offset = 0;
  private readonly stride: number;
  shelf: ItemShelf | undefined = undefined;
  /** The log has the items before this number. -1 if it must be given all of them anew. */
  loggedEnd = -1;
  disorder: Disorder | undefined = undefined;
  /** Whether an item in memory is or was an object, which a reader may change in place. */
  hasObjects = false;
  /** As they were before the current turn, or -1 if it has changed nothing. */
  private firstBefore = -1;
  private endBefore = 0;

  constructor(hasStamps: boolean) {
    super([]);
    this.stride = hasStamps ? 2 : 1;
  }

  static onShelf(
    shelf: ItemShelf,
    first: number,
    end: number,
    hasStamps: boolean,
    disorder: Disorder | undefined,
  ): ItemList {
    return Object.assign(new ItemList(hasStamps), { shelf, first, end, offset: end, disorder });
  }

  get size(): number {
    return this.end - this.first;
  }

  /** Whether stamps never decrease, so that the expired items are all at the front. */
  get isSorted(): boolean {
    return this.disorder === undefined || this.disorder.last <= this.first;
  }

  itemAt(sequence: number): unknown {
    return sequence >= this.offset ? this.read(this.cellOf(sequence)) : this.shelf!.itemAt(sequence);
  }

  stampAt(sequence: number): number {
    if (this.stride === 1) return NaN;
    return sequence >= this.offset ? (this.read(this.cellOf(sequence) + 1) as number) : this.shelf!.stampAt(sequence);
  }

  /** A copy of the items, which must all be in memory. */
  toArray(): unknown[] {
    const { cells, size } = this;
    const first = this.cellOf(this.first);
    if (this.stride === 1) return this.pages ? this.copyCells(first) : cells.slice(first);
    const items = this.pages ? this.copyCells(0, size) : cells.slice(0, size);
    for (let index = 0; index < size; index++) items[index] = this.read(first + 2 * index);
    return items;
  }

  /** The items whose stamps pass a test. */
  select(isWanted: (stamp: number) => boolean, from = this.first): unknown[] {
    const items = new PagedCells<unknown>([]);
    for (let at = from; at < this.end; at++) if (isWanted(this.stampAt(at))) items.pushCell(this.itemAt(at));
    return items.intoArray();
  }

  /** A copy of the items that are not on the shelf. */
  inMemory(): unknown[] {
    if (this.first >= this.offset) return this.toArray();
    return this.select(() => true, this.offset);
  }

  /** Replaces each of the last items, as far as they are in memory, by an equal one. */
  replaceLast(count: number, convert: (item: unknown) => unknown): void {
    for (let sequence = Math.max(this.first, this.offset, this.end - count); sequence < this.end; sequence++) {
      this.setCell(this.cellOf(sequence), convert(this.itemAt(sequence)));
    }
  }

  /** Must come before `push` and `dropBefore` in a turn that may be undone. */
  join(row: Row): this {
    if (this.firstBefore < 0) {
      this.firstBefore = this.first;
      this.endBefore = this.end;
      row.onEnd(this);
    }
    return this;
  }

  push(item: unknown, stamp: number): void {
    if (this.stride === 2) {
      const isInOrder = this.size === 0 || expiresInOrder(this.stampAt(this.end - 1), stamp);
      if (!isInOrder) this.disorder ??= new Disorder();
      this.disorder?.note(this.end, stamp, isInOrder);
    }
    this.store(item, stamp);
  }

  /** Makes the changes that an async turn has made to `draft`, which has this list as its shelf. */
  catchUpWith(draft: ItemList): void {
    this.dropBefore(draft.first);
    this.disorder ??= draft.disorder;
    while (this.end < draft.end) this.store(draft.itemAt(this.end), draft.stampAt(this.end));
  }

  /** Drops all items, and adds these with one stamp. Only for a list that is sorted and has no shelf. */
  refill(row: Row, items: readonly unknown[], stamp: number): void {
    // A short array is written over, as it is in the processor's cache. A long one would keep its memory.
    const isShort = this.cells.length <= MAX_SHIFTED_CELLS;
    row.onEnd(new Refill(this, isShort ? this.cells.slice() : this.cells, this.pages, this.offset));
    if (!isShort) this.setPages([], undefined);
    const { cells, stride } = this;
    this.first = this.offset = this.end;
    // Its index must not take the new items for those of a turn that was undone.
    this.disorder?.note(this.end, stamp, true);
    if (stride * items.length > PAGE_CELLS) {
      this.truncate(0);
      for (const item of items) this.store(item, stamp);
      return;
    }
    this.end += items.length;
    while (cells.length > stride * items.length) cells.pop();
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      if (typeof item === 'object') this.hasObjects = true;
      cells[stride * index] = item;
      if (stride === 2) cells[2 * index + 1] = stamp;
    }
  }

  dropBefore(sequence: number): void {
    if (sequence > this.first) this.first = sequence;
  }

  /** Brings all items into memory, where a change made to one in place is kept. */
  unshelve(): void {
    const first = this.firstBefore >= 0 ? this.firstBefore : this.first;
    if (first >= this.offset) return;
    const all = new PagedCells<unknown>([]);
    for (let sequence = first; sequence < this.end; sequence++) {
      const item = this.itemAt(sequence);
      this.hasObjects ||= isObject(item);
      all.pushCell(item);
      if (this.stride === 2) all.pushCell(this.stampAt(sequence));
    }
    this.takeCells(all);
    this.offset = first;
  }

  commit(): void {
    const { cells } = this;
    const dropped = this.cellOf(this.first);
    this.firstBefore = -1;
    if (this.disorder && this.isSorted) this.disorder = undefined;
    if (dropped <= 0 || 4 * dropped < this.cellCount) return;
    this.offset = this.first;
    if (cells.length > MAX_SHIFTED_CELLS) return this.dropCells(dropped);
    for (let cell = dropped; cell < cells.length; cell++) cells[cell - dropped] = cells[cell];
    for (let left = dropped; left > 0; left--) cells.pop();
  }

  rollback(): void {
    this.first = this.firstBefore;
    this.end = this.endBefore;
    this.truncate(this.cellOf(this.end));
    this.firstBefore = -1;
  }

  private store(item: unknown, stamp: number): void {
    if (typeof item === 'object') this.hasObjects = true;
    const { cells } = this;
    // The methods of `PagedCells` meet several classes, which slows them down for the common short list.
    if (cells.length < PAGE_CELLS) {
      cells.push(item);
      if (this.stride === 2) cells.push(stamp);
    } else {
      this.pushCell(item);
      if (this.stride === 2) this.pushCell(stamp);
    }
    this.end++;
  }

  /** Where `cellAt` has seen the cells of a map, V8 would box the numbers of a short list to match. */
  private read(cell: number): unknown {
    return cell < PAGE_CELLS ? this.cells[cell] : this.cellAt(cell);
  }

  private cellOf(sequence: number): number {
    return this.stride * (sequence - this.offset);
  }
}

class Refill implements Change {
  constructor(
    private readonly list: ItemList,
    private readonly oldCells: unknown[],
    private readonly oldPages: unknown[][] | undefined,
    private readonly oldOffset: number,
  ) {}

  commit(): void {}

  rollback(): void {
    this.list.setPages(this.oldCells, this.oldPages);
    this.list.offset = this.oldOffset;
  }
}

/** What was written before the first watermark counts from that, which may be later than the next item's stamp. */
function expiresInOrder(stamp: number, next: number): boolean {
  return stamp === next || (stamp < next && stamp !== -Infinity);
}
