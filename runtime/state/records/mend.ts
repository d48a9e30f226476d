/** Takes out of a key's state what cannot be stored, so that the rest can be. */
import { DROPPED } from '../../codec/stored/salvage.js';
import { entryStep } from '../../codec/stored/storable.js';
import type { EntryMap, MapKey } from '../collections/entry-map.js';
import type { ItemList } from '../collections/item-list.js';
import type { ListHandle } from '../handles/list-handle.js';
import type { KeyedState } from '../keyed-state.js';
import type { Column } from '../rows/column.js';

/** Gives what is left of a value, list item or map entry. `step` leads to it from its state. */
type Salvage = (value: unknown, step: string) => unknown;

/** For a key whose row is not open. Returns whether anything was dropped. */
export function mendKey(state: KeyedState, slot: number): boolean {
  // The caller goes on with the slot, even if nothing is left in it.
  state.chunks.addPins(slot, 1);
  try {
    return state.within(slot, () => mendOpenRow(state));
  } finally {
    state.chunks.addPins(slot, -1);
  }
}

/** Costs by all that the key has in memory. It refreshes no TTL, and a rollback undoes it. */
export function mendOpenRow(state: KeyedState): boolean {
  const { row, faults } = state;
  const key = state.table.textOf(state.slot);
  let hasDropped = false;
  for (const column of state.columns) {
    const held = row.peek(column.cell);
    if (held === undefined) continue;
    const salvage: Salvage = (value, step) => {
      const rest = faults.salvage(value, { state: column.label, key, path: column.path + step });
      hasDropped ||= !Object.is(rest, value);
      return rest;
    };
    if (column.shape === 'list') mendList(state, column, held as ItemList, salvage);
    else if (column.shape === 'map') mendMap(state, column, held as EntryMap, salvage);
    else {
      const rest = salvage(held, '');
      if (!Object.is(rest, held)) row.put(column, rest === DROPPED ? undefined : rest);
    }
  }
  return hasDropped;
}

function mendList({ handles }: KeyedState, column: Column, list: ItemList, salvage: Salvage): void {
  const mended = new Map<unknown, unknown>();
  for (let sequence = Math.max(list.first, list.offset); sequence < list.end; sequence++) {
    const item = list.itemAt(sequence);
    const rest = salvage(item, `[${sequence - list.first}]`);
    if (!Object.is(rest, item)) mended.set(item, rest === DROPPED ? undefined : rest);
  }
  if (mended.size === 0) return;
  (handles.all[column.index] as ListHandle).rewrite((item) => (mended.has(item) ? mended.get(item) : item));
}

function mendMap({ row }: KeyedState, column: Column, map: EntryMap, salvage: Salvage): void {
  const mended: [MapKey, unknown, number][] = [];
  map.inMemory.forEach((key, value, stamp) => {
    const rest = salvage(value, entryStep(key));
    if (!Object.is(rest, value)) mended.push([key, rest, stamp]);
  });
  for (const [key, rest, stamp] of mended) {
    if (rest === DROPPED) map.join(row).remove(key);
    else map.join(row).put(key, rest, stamp);
    row.touch(column);
  }
  if (map.size === 0) row.put(column, undefined);
}
