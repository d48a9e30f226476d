/**
 * Reads the state of the keys whose turns or records come next, so that it is in the processor's cache by then. Each loop makes
 * reads that do not depend on each other, so their misses overlap. It leaves out what the last turns seldom used.
 */
import type { EntryMap } from './collections/entry-map.js';
import type { ItemList } from './collections/item-list.js';
import type { KeyedState } from './keyed-state.js';
import { placesFor, readLists, readMaps, readObjects } from './keys/read-ahead.js';
import { PartReader, Reach } from './keys/read-parts.js';
import type { Column } from './rows/column.js';

/** A read ahead costs about this share of a miss that stands alone. */
const MIN_SHARE_OF_TURNS = 0.25;

export class Warmer {
  private readonly objects: unknown[];
  private readonly places: Int32Array;
  /** By column. There are none where state may never be stored. */
  private readonly parts: PartReader[];
  private lastCount = 0;
  /** Keeps the compiler from dropping the reads. */
  private warmed = 0;

  constructor(
    private readonly state: KeyedState,
    maxCount: number,
  ) {
    this.objects = new Array<unknown>(maxCount).fill(undefined);
    this.places = placesFor(maxCount);
    this.parts = state.settings.checksWrites ? state.columns.map(() => new PartReader()) : [];
  }

  /** It passes over `NO_SLOT`. */
  warm(slots: Int32Array, count: number): void {
    const { chunks, columns, timers } = this.state;
    const minUses = MIN_SHARE_OF_TURNS * this.lastCount;
    this.warmed ^= chunks.touch(slots, count, this.places);
    for (const column of columns) {
      if (chunks.reads[column.cell] > minUses) this.warmColumn(column, slots, count, Reach.turn);
      chunks.reads[column.cell] = 0;
    }
    if (timers.lookups > minUses) this.warmed ^= timers.touch(slots, count);
    timers.lookups = 0;
    this.lastCount = count;
  }

  /** For a checkpoint, which reads the bytes of the keys. */
  warmKeys(slots: Int32Array, count: number): void {
    this.warmed ^= this.state.table.touchKeys(slots, count, this.places);
  }

  warmColumn({ cell, shape, index }: Column, slots: Int32Array, count: number, reach: number): void {
    const { objects } = this;
    const found = this.state.chunks.gather(cell, slots, count, objects);
    if (shape === 'list') this.warmed ^= readLists(objects as ItemList[], found);
    else if (shape === 'map') this.warmed ^= readMaps(objects as EntryMap[], found);
    else this.warmed ^= readObjects(objects, found) ^ (this.parts[index]?.read(objects, found, reach) ?? 0);
    // Or state that is gone would stay in memory.
    for (let at = 0; at < found; at++) objects[at] = undefined;
  }
}
