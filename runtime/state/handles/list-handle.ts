/** The handle of list state. An empty list is an empty cell. */
import type { ListState } from '../../../actors/state/handles.js';
import { ItemList } from '../collections/item-list.js';
import type { Column } from '../rows/column.js';
import type { Row } from '../rows/row.js';
import { NewItems } from './new-items.js';

export class ListHandle implements ListState<unknown> {
  private readonly added: NewItems;
  private readonly itemsInMemory = (): unknown[] => this.list()?.inMemory() ?? [];

  constructor(
    protected readonly row: Row,
    protected readonly column: Column,
  ) {
    this.added = new NewItems(
      row.writes,
      column.path,
      (count, adopt) => this.list()?.replaceLast(count, adopt),
      column.sites,
    );
  }

  get(): readonly unknown[] {
    const { expiry } = this.column;
    const list = this.visible();
    if (!list) return [];
    if (list.shelf) this.unshelve(list);
    const hasHoles = expiry?.hidesExpired && !list.isSorted;
    const items = hasHoles ? list.select((stamp) => !expiry.isExpired(stamp)) : list.toArray();
    if (list.hasObjects) {
      list.loggedEnd = -1;
      this.row.touch(this.column);
    }
    if (expiry && !expiry.hidesExpired) this.removeExpired();
    if (expiry?.refreshesOnRead) this.rewriteLive(expiry.stampFor(this.row.timestamp));
    return items;
  }

  add(item: unknown): void {
    this.row.checkOpen();
    this.added.admit(item);
    this.append(item);
  }

  addAll(items: Iterable<unknown>): void {
    this.row.checkOpen();
    for (const item of this.added.admitAll(items)) this.append(item);
  }

  update(items: Iterable<unknown>): void {
    const { row, column } = this;
    row.checkOpen();
    const admitted = this.added.admitAll(items, this.itemsInMemory);
    const list = this.list();
    if (!list || list.shelf || !list.isSorted || admitted.length === 0) {
      this.clear();
      for (const item of admitted) this.append(item);
      return;
    }
    // A new list would grow old and then be garbage.
    list.join(row).refill(row, admitted, this.stampForWrite());
    this.trim(list);
    row.touch(column);
  }

  size(): number {
    const list = this.visible();
    if (!list) return 0;
    const { expiry } = this.column;
    return expiry?.hidesExpired && !list.isSorted ? list.size - list.disorder!.holesIn(list, expiry) : list.size;
  }

  clear(): void {
    this.row.put(this.column, undefined);
  }

  /** Whether a read would give nothing. It has none of a read's effects. */
  isEmpty(): boolean {
    const list = this.list();
    for (let sequence = (list?.end ?? 0) - 1; list && sequence >= list.first; sequence--) {
      if (!this.column.expiry?.hides(list.stampAt(sequence))) return false;
    }
    return true;
  }

  /** What a read would give, without its effects. */
  view(): unknown[] {
    return this.list()?.select((stamp) => !this.column.expiry?.hides(stamp)) ?? [];
  }

  /** Costs by the items removed, unless event time has put their stamps out of order. */
  removeExpired(): void {
    const expiry = this.column.expiry!;
    const list = this.dropExpiredFront();
    if (!list) return;
    let hasHoles = false;
    for (let at = list.first, end = list.isSorted ? at + 1 : list.end; at < end; at++) {
      const stamp = list.stampAt(at);
      if (expiry.isExpired(stamp)) hasHoles = true;
      else expiry.note(stamp);
    }
    if (hasHoles) this.rewriteLive();
  }

  /** Replaces each item by what `convert` gives, and drops those for which that is undefined. */
  rewrite(convert: (item: unknown, stamp: number) => unknown, newStamp?: number): void {
    const old = this.list();
    if (!old) return;
    const list = new ItemList(this.column.expiry !== undefined);
    for (let sequence = old.first; sequence < old.end; sequence++) {
      const stamp = old.stampAt(sequence);
      const item = convert(old.itemAt(sequence), stamp);
      if (item !== undefined) list.push(item, newStamp ?? stamp);
    }
    this.row.put(this.column, list.size > 0 ? list : undefined);
  }

  /** O(1) in an async turn too, where items are copied only as they are read. */
  protected list(): ItemList | undefined {
    return this.row.readOrCopy(this.column.cell) as ItemList | undefined;
  }

  protected unshelve(list: ItemList): void {
    // So that a cache weighs the items that come into memory.
    if (list.first < list.offset) this.row.isReshaped = true;
    list.unshelve();
  }

  /** Its first item is one that a read would give. Later ones may be holes. */
  private visible(): ItemList | undefined {
    return this.column.expiry?.hidesExpired ? this.dropExpiredFront() : this.list();
  }

  private dropExpiredFront(): ItemList | undefined {
    const list = this.list();
    if (!list) return undefined;
    let kept = list.first;
    while (kept < list.end && this.column.expiry!.isExpired(list.stampAt(kept))) kept++;
    if (kept === list.end) return void this.clear();
    if (kept > list.first) {
      list.join(this.row).dropBefore(kept);
      this.row.touch(this.column);
    }
    return list;
  }

  private rewriteLive(newStamp?: number): void {
    this.rewrite((item, stamp) => (this.column.expiry!.isExpired(stamp) ? undefined : item), newStamp);
  }

  protected append(item: unknown): void {
    const { row, column } = this;
    const { expiry, spec } = column;
    let list = this.list();
    const mayHaveHoles = list !== undefined && !list.isSorted && expiry!.hidesExpired;
    if (mayHaveHoles && spec.maxLength !== undefined) list = this.makeRoomAmongHoles(list!, spec.maxLength);
    if (!list) row.put(column, (list = new ItemList(expiry !== undefined)));
    list.join(row).push(item, this.stampForWrite());
    if (!mayHaveHoles) this.trim(list);
    row.touch(column);
  }

  /** A hole must not push out a live item. Once holes outnumber `maxLength`, they pay for their removal. */
  private makeRoomAmongHoles(list: ItemList, maxLength: number): ItemList | undefined {
    if (list.size < maxLength) return list;
    while (this.size() >= maxLength) list.join(this.row).dropBefore(list.first + 1);
    if (list.size > 2 * maxLength) this.rewriteLive();
    return this.visible();
  }

  private stampForWrite(): number {
    return this.column.expiry?.stampFor(this.row.timestamp) ?? NaN;
  }

  private trim(list: ItemList): void {
    const { maxLength } = this.column.spec;
    if (maxLength !== undefined) list.dropBefore(list.end - maxLength);
  }
}
