/** The handle of list state. An empty list is an empty cell. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { ListState } from '../../../actors/state/handles.js';
import { ItemList } from '../collections/item-list.js';
import type { Column } from '../rows/column.js';
import type { Row } from '../rows/row.js';

export class ListHandle implements ListState<unknown> {
  constructor(
    private readonly row: Row,
    private readonly column: Column,
  ) {}

  get(): readonly unknown[] {
    const { expiry } = this.column;
    const list = this.visible();
    if (!list) return [];
    if (list.shelf) {
      // So that a cache weighs the items that come into memory.
      if (list.first < list.offset) this.row.isReshaped = true;
      list.unshelve();
    }
    const items = list.toArray();
    if (list.hasObjects) {
      list.loggedEnd = -1;
      this.row.touch(this.column);
    }
    if (expiry && !expiry.hidesExpired) this.removeExpired();
    if (expiry?.refreshesOnRead) this.rewrite((item) => item, expiry.stampFor(this.row.timestamp));
    return items;
  }

  add(item: unknown): void {
    this.append(admitItem(this.row, this.column, item));
  }

  addAll(items: Iterable<unknown>): void {
    for (const item of admitItems(this.row, this.column, items)) this.append(item);
  }

  update(items: Iterable<unknown>): void {
    const { row, column } = this;
    const admitted = admitItems(row, column, items);
    const list = this.list();
    if (!list || list.shelf || !list.isSorted || admitted.length === 0) {
      this.clear();
      for (const item of admitted) this.append(item);
      return;
    }
    // A new list would grow old and then be garbage.
    list.join(row).refill(row, admitted, this.stampForWrite());
    this.finishWrite(list);
  }

  size(): number {
    return this.visible()?.size ?? 0;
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
    const list = this.list();
    const items: unknown[] = [];
    for (let sequence = list?.first ?? 0; list && sequence < list.end; sequence++) {
      if (!this.column.expiry?.hides(list.stampAt(sequence))) items.push(list.itemAt(sequence));
    }
    return items;
  }

  /** Costs by the items removed, unless event time has put their stamps out of order. */
  removeExpired(): void {
    const expiry = this.column.expiry!;
    const list = this.list();
    if (!list) return;
    let kept = list.first;
    while (kept < list.end && expiry.isExpired(list.stampAt(kept))) kept++;
    if (kept === list.end) return this.clear();
    if (kept > list.first) {
      list.join(this.row).dropBefore(kept);
      this.row.touch(this.column);
    }
    let hasGaps = false;
    for (let at = kept, end = list.isSorted ? kept + 1 : list.end; at < end; at++) {
      const stamp = list.stampAt(at);
      if (expiry.isExpired(stamp)) hasGaps = true;
      else expiry.note(stamp);
    }
    if (hasGaps) this.rewrite((item, stamp) => (expiry.isExpired(stamp) ? undefined : item));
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
  private list(): ItemList | undefined {
    return this.row.readOrCopy(this.column.cell) as ItemList | undefined;
  }

  private visible(): ItemList | undefined {
    const { expiry } = this.column;
    const list = this.list();
    if (!list || !expiry?.hidesExpired || (list.isSorted && !expiry.isExpired(list.stampAt(list.first)))) return list;
    this.removeExpired();
    return this.list();
  }

  private append(item: unknown): void {
    const { row, column } = this;
    const { expiry, spec } = column;
    let list = this.list();
    // An expired item must not push out a live one.
    if (list && !list.isSorted && list.size === spec.maxLength) list = this.visible();
    if (!list) row.put(column, (list = new ItemList(expiry !== undefined)));
    list.join(row).push(item, this.stampForWrite());
    this.finishWrite(list);
  }

  private stampForWrite(): number {
    return this.column.expiry?.stampFor(this.row.timestamp) ?? NaN;
  }

  private finishWrite(list: ItemList): void {
    const { maxLength } = this.column.spec;
    if (maxLength !== undefined) list.dropBefore(list.end - maxLength);
    this.row.touch(this.column);
  }
}

export function admitItem(row: Pick<Row, 'admit'>, column: Pick<Column, 'path'>, item: unknown): unknown {
  if (item === undefined || item === null) {
    throw new KeyloomError('BAD_ITEM', `${column.path} is a list, and cannot hold ${item}. Leave it out, or wrap it.`);
  }
  if (typeof item !== 'number') row.admit(column, item);
  return item;
}

export function admitItems(row: Pick<Row, 'admit'>, column: Pick<Column, 'path'>, items: Iterable<unknown>): unknown[] {
  const admitted = [...items];
  for (let index = 0; index < admitted.length; index++) {
    if (typeof admitted[index] !== 'number') admitItem(row, column, admitted[index]);
  }
  return admitted;
}
