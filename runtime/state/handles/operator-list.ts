/** Operator list state: one list for all keys of a thread. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { ListState } from '../../../actors/state/handles.js';
import { PagedCells } from '../collections/paged-cells.js';
import { NewItems } from './new-items.js';
import type { ThreadAccess } from './thread-access.js';

export class OperatorList {
  items = new PagedCells<unknown>([]);
  constructor(readonly name: string) {}
}

export class OperatorListHandle implements ListState<unknown> {
  readonly path: string;
  private readonly newItems: NewItems;

  constructor(
    protected readonly list: OperatorList,
    protected readonly access: ThreadAccess,
  ) {
    this.path = `state.${list.name}`;
    this.newItems = new NewItems(access.writes, this.path, (count, adopt) => {
      const items = this.writtenItems();
      const { cellCount } = items;
      for (let at = Math.max(0, cellCount - count); at < cellCount; at++) items.setCell(at, adopt(items.cellAt(at)));
    });
  }

  get(): readonly unknown[] {
    this.access.checkOpen();
    return this.list.items.copyCells();
  }

  add(item: unknown): void {
    this.addAll([item]);
  }

  addAll(items: Iterable<unknown>): void {
    this.checkWritable();
    this.append(this.newItems.admitAll(items));
  }

  update(items: Iterable<unknown>): void {
    this.checkWritable();
    this.replace(this.newItems.admitAll(items, () => this.writtenItems().copyCells()));
  }

  size(): number {
    this.access.checkOpen();
    return this.list.items.cellCount;
  }

  clear(): void {
    this.update([]);
  }

  /** Where the turn's writes go. */
  protected writtenItems(): PagedCells {
    return this.list.items;
  }

  protected append(added: readonly unknown[]): void {
    const { items } = this.list;
    const { cellCount } = items;
    this.access.onRollback(() => items.truncate(cellCount));
    for (const item of added) items.pushCell(item);
  }

  protected replace(items: unknown[]): void {
    const old = this.list.items;
    this.access.onRollback(() => (this.list.items = old));
    this.list.items = new PagedCells<unknown>([]);
    for (const item of items) this.list.items.pushCell(item);
  }

  private checkWritable(): void {
    this.access.checkOpen();
    if (!this.access.mayBroadcast) return;
    throw new KeyloomError(
      'READ_ONLY',
      `onBroadcast may write only broadcast state, and ${this.path} is not. Write it in a turn.`,
    );
  }
}

/** Other keys' turns change the list meanwhile, so a read shows the list as it is now, with this turn's writes on top. */
export class DeferredListHandle extends OperatorListHandle {
  private replaces = false;
  private readonly added = new PagedCells<unknown>([]);

  constructor(
    list: OperatorList,
    access: ThreadAccess,
    writes: (() => void)[],
    private readonly copy: (item: unknown, index: number) => unknown,
  ) {
    super(list, access);
    writes.push(() => {
      const { added } = this;
      if (this.replaces) list.items = added;
      else for (let at = 0; at < added.cellCount; at++) list.items.pushCell(added.cellAt(at));
    });
  }

  override get(): readonly unknown[] {
    this.access.checkOpen();
    const { added, list } = this;
    const all = new PagedCells<unknown>([]);
    for (let at = 0; !this.replaces && at < list.items.cellCount; at++)
      all.pushCell(this.copy(list.items.cellAt(at), at));
    for (let at = 0; at < added.cellCount; at++) all.pushCell(added.cellAt(at));
    return all.intoArray();
  }

  override size(): number {
    const shared = super.size();
    return (this.replaces ? 0 : shared) + this.added.cellCount;
  }

  protected override writtenItems(): PagedCells {
    return this.added;
  }

  protected override append(added: readonly unknown[]): void {
    for (const item of added) this.added.pushCell(item);
  }

  protected override replace(items: unknown[]): void {
    this.replaces = true;
    this.added.truncate(0);
    this.append(items);
  }
}
