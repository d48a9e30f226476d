/** The handle of map state. An empty map is an empty cell. */
import type { MapState } from '../../../actors/state/handles.js';
import { EntryMap, type MapKey } from '../collections/entry-map.js';
import { ensureHeapRoom } from '../collections/heap-room.js';
import { collect, PagedCells } from '../collections/paged-cells.js';
import type { Column } from '../rows/column.js';
import { isObject, type Row } from '../rows/row.js';
import { NewEntries } from './new-entries.js';

/** In a `Map` that has just doubled, with its old table. */
const BYTES_PER_MAP_ENTRY = 84;

export class MapHandle implements MapState<MapKey, unknown> {
  private readonly written: NewEntries;

  constructor(
    private readonly row: Row,
    private readonly column: Column,
  ) {
    this.written = new NewEntries(
      row.writes,
      column.path,
      {
        has: (key) => this.map()?.inMemory.placeOf(key) !== undefined,
        get: (key) => this.map()?.inMemory.get(key),
        replace: (key, value) => this.map()!.inMemory.replace(key, value),
      },
      column.sites,
    );
  }

  /** For bytes of the runtime's own, which the limit for a value does not bind. Static, so that no handler meets it. */
  static putBytes(handle: MapHandle, key: string, bytes: Uint8Array): void {
    handle.store(key, bytes);
  }

  get(key: MapKey): unknown {
    const map = this.map();
    const stamp = map?.stampOf(key);
    if (stamp === undefined) return undefined;
    const { expiry } = this.column;
    if (expiry?.isExpired(stamp)) {
      const last = expiry.hidesExpired ? undefined : map!.lend(key, stamp);
      this.remove(key);
      return last;
    }
    const value = map!.lend(key, stamp);
    if (isObject(value)) this.row.touch(this.column);
    if (expiry?.refreshesOnRead) this.put(key, value);
    return value;
  }

  put(key: MapKey, value: unknown): void {
    this.store(this.written.admit(key, value), value);
  }

  putAll(entries: Iterable<readonly [MapKey, unknown]>): void {
    for (const [key, value] of entries) this.put(key, value);
  }

  contains(key: MapKey): boolean {
    const stamp = this.map()?.stampOf(key);
    const { expiry } = this.column;
    if (stamp === undefined || expiry?.hides(stamp)) return false;
    if (expiry?.refreshesOnRead && !expiry.isExpired(stamp)) this.get(key);
    return true;
  }

  remove(key: MapKey): void {
    const map = this.map();
    if (map?.stampOf(key) === undefined) return;
    this.undoable(map).remove(key);
    this.row.touch(this.column);
    if (map.size === 0) this.clear();
  }

  entries(): [MapKey, unknown][] {
    return collect(this.visibleKeys(), (key) => [key, this.get(key)]);
  }

  keys(): MapKey[] {
    const keys = this.visibleKeys();
    if (this.column.expiry?.refreshesOnRead) for (const key of keys) this.contains(key);
    return keys;
  }

  values(): unknown[] {
    return collect(this.visibleKeys(), (key) => this.get(key));
  }

  isEmpty(): boolean {
    const map = this.map();
    const { expiry } = this.column;
    if (!map || !expiry?.hidesExpired || !expiry.mayHaveExpired(map.oldest)) return !map;
    for (const key of map.keys()) if (!expiry.hides(map.stampOf(key)!)) return false;
    return true;
  }

  clear(): void {
    this.row.put(this.column, undefined);
  }

  /** What a read would give, without its effects. */
  view(): Map<MapKey, unknown> {
    const entries = new Map<MapKey, unknown>();
    ensureHeapRoom(BYTES_PER_MAP_ENTRY * (this.map()?.size ?? 0));
    this.map()?.forEach((key, value, stamp) => this.column.expiry?.hides(stamp) || entries.set(key, value));
    return entries;
  }

  /** O(1) while the oldest entry is live. Otherwise it looks at them all. */
  removeExpired(): void {
    const expiry = this.column.expiry!;
    const map = this.map();
    if (!map) return;
    if (expiry.mayHaveExpired(map.oldest)) {
      const expired = new PagedCells<MapKey>();
      map.oldest = Infinity;
      for (const key of map.keys()) {
        const stamp = map.stampOf(key)!;
        if (expiry.isExpired(stamp)) expired.pushCell(key);
        else map.oldest = Math.min(map.oldest, stamp);
      }
      for (let at = 0; at < expired.cellCount; at++) this.remove(expired.cellAt(at));
    }
    expiry.note(map.oldest);
  }

  /** Replaces each value by what `convert` gives. */
  rewrite(convert: (value: unknown) => unknown): void {
    const map = this.map();
    if (!map) return;
    for (const key of collect(map.keys(), (key) => key)) map.put(key, convert(map.peek(key)), map.stampOf(key)!);
    this.row.touch(this.column);
  }

  /** O(1) in an async turn too, where entries are copied only as they are read. */
  protected map(): EntryMap | undefined {
    return this.row.readOrCopy(this.column.cell) as EntryMap | undefined;
  }

  protected store(key: MapKey, value: unknown): void {
    const { row, column } = this;
    let map = this.map();
    if (!map) row.put(column, (map = new EntryMap(column.expiry !== undefined)));
    this.undoable(map).put(key, value, this.stampForWrite(map, key));
    row.touch(column);
  }

  /** An undo log holds each old value, of which an async turn would have to make a copy. */
  private undoable(map: EntryMap): EntryMap {
    return this.row.isPrivate ? map : map.join(this.row);
  }

  private visibleKeys(): MapKey[] {
    const map = this.map();
    const { expiry } = this.column;
    if (!map) return [];
    const mayHide = expiry?.hidesExpired && expiry.mayHaveExpired(map.oldest);
    const keys = new PagedCells<MapKey>();
    for (const key of map.keys()) if (!mayHide || !expiry.isExpired(map.stampOf(key)!)) keys.pushCell(key);
    return keys.intoArray();
  }

  private stampForWrite(map: EntryMap, key: MapKey): number {
    const { expiry } = this.column;
    if (!expiry) return NaN;
    const stamp = expiry.refreshesOnWrite ? undefined : map.stampOf(key);
    return stamp === undefined || expiry.isExpired(stamp) ? expiry.stampFor(this.row.timestamp) : stamp;
  }
}
