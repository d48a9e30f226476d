/** The state that an actor keeps per thread and not per key: operator lists and broadcast maps. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { ListState, MapState } from '../../../actors/state/handles.js';
import { isKeyed } from '../../../actors/state/descriptors.js';
import type { NamedState } from '../rows/column.js';
import type { MapKey } from '../collections/entry-map.js';
import { admitItem, admitItems } from './list-handle.js';
import { checkMapKey } from './map-handle.js';
import type { Row } from '../rows/row.js';

/** Who is using a handle: a turn or a hook. */
export interface ThreadAccess {
  /** Throws once the turn or hook is over. */
  checkOpen(): void;
  /** `undo` is run if the turn or hook throws. */
  onRollback(undo: () => void): void;
  /** True in `onBroadcast`, which may write broadcast state and nothing else. */
  readonly mayBroadcast: boolean;
}

export class OperatorList {
  items: unknown[] = [];
  constructor(readonly name: string) {}
}

export class BroadcastMap {
  entries = new Map<MapKey, unknown>();
  constructor(readonly name: string) {}
}

export class ThreadState {
  readonly lists: readonly OperatorList[];
  readonly maps: readonly BroadcastMap[];

  constructor(
    states: readonly NamedState[],
    private readonly row: Row,
  ) {
    const own = states.filter(({ stateKind }) => !isKeyed(stateKind));
    this.lists = own.filter(({ stateKind }) => stateKind === 'operator-list').map(({ name }) => new OperatorList(name));
    this.maps = own.filter(({ stateKind }) => stateKind === 'broadcast').map(({ name }) => new BroadcastMap(name));
  }

  handles(access: ThreadAccess): [string, unknown][] {
    return [
      ...this.lists.map((list): [string, unknown] => [list.name, new OperatorListHandle(list, access, this.row)]),
      ...this.mapHandles(access),
    ];
  }

  /** For an async turn: its writes are collected in `writes`, to be run once it has succeeded. */
  deferredHandles(access: ThreadAccess, writes: (() => void)[]): [string, unknown][] {
    return [
      ...this.lists.map((list): [string, unknown] => [
        list.name,
        new DeferredListHandle(list, access, this.row, writes),
      ]),
      ...this.mapHandles(access),
    ];
  }

  private mapHandles(access: ThreadAccess): [string, unknown][] {
    return this.maps.map((map) => [map.name, new BroadcastMapHandle(map, access, this.row)]);
  }
}

class OperatorListHandle implements ListState<unknown> {
  readonly path: string;

  constructor(
    protected readonly list: OperatorList,
    protected readonly access: ThreadAccess,
    protected readonly row: Row,
  ) {
    this.path = `state.${list.name}`;
  }

  get(): readonly unknown[] {
    this.access.checkOpen();
    return this.list.items.slice();
  }

  add(item: unknown): void {
    this.append([admitItem(this.row, this, item)]);
  }

  addAll(items: Iterable<unknown>): void {
    this.append(admitItems(this.row, this, items));
  }

  update(items: Iterable<unknown>): void {
    this.replace(admitItems(this.row, this, items));
  }

  size(): number {
    this.access.checkOpen();
    return this.list.items.length;
  }

  clear(): void {
    this.replace([]);
  }

  protected append(added: readonly unknown[]): void {
    this.checkWritable();
    const { items } = this.list;
    const { length } = items;
    this.access.onRollback(() => (items.length = length));
    for (const item of added) items.push(item);
  }

  protected replace(items: unknown[]): void {
    this.checkWritable();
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
class DeferredListHandle extends OperatorListHandle {
  private replaces = false;
  private added: unknown[] = [];

  constructor(list: OperatorList, access: ThreadAccess, row: Row, writes: (() => void)[]) {
    super(list, access, row);
    writes.push(() => {
      if (this.replaces) list.items = [];
      for (const item of this.added) list.items.push(item);
    });
  }

  override get(): readonly unknown[] {
    const shared = super.get();
    return this.replaces
      ? this.added.slice()
      : shared.map((item) => this.row.codec.copy(item, this.path)).concat(this.added);
  }

  override size(): number {
    const shared = super.size();
    return (this.replaces ? 0 : shared) + this.added.length;
  }

  protected override append(added: readonly unknown[]): void {
    this.access.checkOpen();
    for (const item of added) this.added.push(item);
  }

  protected override replace(items: unknown[]): void {
    this.access.checkOpen();
    this.replaces = true;
    this.added = items;
  }
}

class BroadcastMapHandle implements MapState<MapKey, unknown> {
  readonly path: string;

  constructor(
    private readonly map: BroadcastMap,
    private readonly access: ThreadAccess,
    private readonly row: Row,
  ) {
    this.path = `state.${map.name}`;
  }

  get(key: MapKey): unknown {
    return this.readable().get(key);
  }

  put(key: MapKey, value: unknown): void {
    checkMapKey(this.path, key);
    this.row.admit(this, value);
    this.writable(key).set(key, value);
  }

  putAll(entries: Iterable<readonly [MapKey, unknown]>): void {
    for (const [key, value] of entries) this.put(key, value);
  }

  contains(key: MapKey): boolean {
    return this.readable().has(key);
  }

  remove(key: MapKey): void {
    this.writable(key).delete(key);
  }

  entries(): [MapKey, unknown][] {
    return [...this.readable()];
  }

  keys(): MapKey[] {
    return [...this.readable().keys()];
  }

  values(): unknown[] {
    return [...this.readable().values()];
  }

  isEmpty(): boolean {
    return this.readable().size === 0;
  }

  clear(): void {
    this.checkWritable();
    for (const key of this.keys()) this.remove(key);
  }

  private readable(): Map<MapKey, unknown> {
    this.access.checkOpen();
    return this.map.entries;
  }

  private writable(key: MapKey): Map<MapKey, unknown> {
    this.checkWritable();
    const entries = this.readable();
    const old = entries.get(key);
    this.access.onRollback(entries.has(key) ? () => entries.set(key, old) : () => entries.delete(key));
    return entries;
  }

  private checkWritable(): void {
    if (this.access.mayBroadcast) return;
    throw new KeyloomError(
      'READ_ONLY',
      `${this.path} is broadcast state, which must stay the same on every thread. Write it only in onBroadcast.`,
    );
  }
}
