/** Broadcast state: the same map on every thread. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { MapState } from '../../../actors/state/handles.js';
import { EntryTable, type MapKey } from '../collections/entry-table.js';
import { collect } from '../collections/paged-cells.js';
import { NewEntries } from './new-entries.js';
import type { ThreadAccess } from './thread-access.js';

export class BroadcastMap {
  readonly entries = new EntryTable(false, true);
  constructor(readonly name: string) {}
}

export class BroadcastMapHandle implements MapState<MapKey, unknown> {
  readonly path: string;
  private readonly written: NewEntries;

  constructor(
    private readonly map: BroadcastMap,
    private readonly access: ThreadAccess,
  ) {
    this.path = `state.${map.name}`;
    this.written = new NewEntries(access.writes, this.path, map.entries);
  }

  get(key: MapKey): unknown {
    return this.readable().get(key);
  }

  put(key: MapKey, value: unknown): void {
    this.checkWritable();
    key = this.written.admit(key, value);
    this.writable(key).put(key, value);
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
    return collect(this.readable().keys(), (key) => [key, this.get(key)]);
  }

  keys(): MapKey[] {
    return collect(this.readable().keys(), (key) => key);
  }

  values(): unknown[] {
    return collect(this.readable().keys(), (key) => this.get(key));
  }

  isEmpty(): boolean {
    return this.readable().size === 0;
  }

  clear(): void {
    this.checkWritable();
    for (const key of this.keys()) this.remove(key);
  }

  private readable(): EntryTable {
    this.access.checkOpen();
    return this.map.entries;
  }

  private writable(key: MapKey): EntryTable {
    this.checkWritable();
    const entries = this.readable();
    const old = entries.get(key);
    this.access.onRollback(entries.has(key) ? () => entries.put(key, old) : () => entries.delete(key));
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
