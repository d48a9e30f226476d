/** Operator list state: one list for all keys of a thread. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { ListState } from '../../../actors/state/handles.js';
import { NewItems } from './new-items.js';
import type { ThreadAccess } from './thread-access.js';

export class OperatorList {
  items: unknown[] = [];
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
      for (let index = Math.max(0, items.length - count); index < items.length; index++) items[index] = adopt(items[index]);
    });
  }

  get(): readonly unknown[] {
    this.access.checkOpen();
    return this.list.items.slice();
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
    this.replace(this.newItems.admitAll(items, () => this.writtenItems()));
  }

  size(): number {
    this.access.checkOpen();
    return this.list.items.length;
  }

  clear(): void {
    this.update([]);
  }

  /** The array that the turn's writes go to. */
  protected writtenItems(): unknown[] {
    return this.list.items;
  }

  protected append(added: readonly unknown[]): void {
    const { items } = this.list;
    const { length } = items;
    this.access.onRollback(() => (items.length = length));
    for (const item of added) items.push(item);
  }

  protected replace(items: unknown[]): void {
    const old = this.list.items;
    this.access.onRollback(() => (this.list.items = old));
    this.list.items = items;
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
  private added: unknown[] = [];

  constructor(list: OperatorList, access: ThreadAccess, writes: (() => void)[],
 private readonly copy: (item: unknown, index: number) => unknown) {
    super(list, access);
    writes.push(() => {
      if (this.replaces) list.items = [];
      for (const item of this.added) list.items.push(item);
    });
  }

  override get(): readonly unknown[] {
    const shared = super.get();
    return this.replaces
      ? this.added.slice()
      : shared.map(this.copy).concat(this.added);
  }

  override size(): number {
    const shared = super.size();
    return (this.replaces ? 0 : shared) + this.added.length;
  }

  protected override writtenItems(): unknown[] {
    return this.added;
  }

  protected override append(added: readonly unknown[]): void {
    for (const item of added) this.added.push(item);
  }

  protected override replace(items: unknown[]): void {
    this.replaces = true;
    this.added = items;
  }
}

