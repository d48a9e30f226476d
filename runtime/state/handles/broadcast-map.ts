/** Broadcast state: the same map on every thread. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { MapState } from '../../../actors/state/handles.js';
import type { MapKey } from '../collections/entry-map.js';
import { NewEntries } from './new-entries.js';
import type { ThreadAccess } from './thread-access.js';

export class BroadcastMap {
  entries = new Map<MapKey, unknown>();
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
    this.written = new NewEntries(access.writes, this.path, {
      get: (key) => map.entries.get(key),
      has: (key) => map.entries.has(key),
      replace: (key, value) => map.entries.set(key, value),
    });
  }

  get(key: MapKey): unknown {
    return this.readable().get(key);
  }

  put(key: MapKey, value: unknown): void {
    this.checkWritable();
    key = this.written.admit(key, value);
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
