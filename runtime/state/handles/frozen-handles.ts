/**
 * The handles of state that `isFrozen`, which has no TTL. What is written is kept without a check or a copy, and reading
 * an object does not make the next checkpoint write it again.
 */
import type { FrozenList } from '../../../actors/state/handles.js';
import type { MapKey } from '../collections/entry-map.js';
import { ListHandle } from './list-handle.js';
import { MapHandle } from './map-handle.js';
import { ValueHandle } from './scalar-handles.js';

export class FrozenValueHandle extends ValueHandle {
  override value(): unknown {
    return this.row.peek(this.column.cell);
  }

  override update(value: unknown): void {
    this.row.put(this.column, value ?? undefined);
  }
}

export class FrozenListHandle extends ListHandle implements FrozenList<unknown> {
  override get(): readonly unknown[] {
    const list = this.list();
    if (!list) return [];
    if (list.shelf) this.unshelve(list);
    return list.toArray();
  }

  override add(item: unknown): void {
    this.append(item);
  }

  take(count: number): unknown[] {
    const list = this.list();
    if (!list) return [];
    const items = Array.from({ length: Math.min(count, list.size) }, (_, index) => list.itemAt(list.first + index));
    if (items.length === list.size) this.clear();
    else list.join(this.row).dropBefore(list.first + count);
    this.row.touch(this.column);
    return items;
  }
}

export class FrozenMapHandle extends MapHandle {
  override get(key: MapKey): unknown {
    return this.map()?.find(key);
  }

  override put(key: MapKey, value: unknown): void {
    this.store(key, value);
  }
}
