/**
 * Reads the state of the keys whose turns come next, so that it is in the processor's cache by then. Each loop makes
 * reads that do not depend on each other, so their misses overlap. It leaves out what the last turns seldom used.
 */
import type { ItemList } from './collections/item-list.js';
import type { KeyedState } from './keyed-state.js';
import { placesFor, readLists, readObjects } from './keys/read-ahead.js';

/** A read ahead costs about this share of a miss that stands alone. */
const MIN_SHARE_OF_TURNS = 0.25;

export class Warmer {
  private readonly objects: unknown[];
  private readonly places: Int32Array;
  private lastCount = 0;
  /** Keeps the compiler from dropping the reads. */
  private warmed = 0;

  constructor(
    private readonly state: KeyedState,
    maxCount: number,
  ) {
    this.objects = new Array<unknown>(maxCount).fill(undefined);
    this.places = placesFor(maxCount);
  }

  /** It passes over `NO_SLOT`. */
  warm(slots: Int32Array, count: number): void {
    const { chunks, columns, timers } = this.state;
    const minUses = MIN_SHARE_OF_TURNS * this.lastCount;
    this.warmed ^= chunks.touch(slots, count, this.places);
    for (const { cell, shape } of columns) {
      if (chunks.reads[cell] > minUses) {
        const found = chunks.gather(cell, slots, count, this.objects);
        this.warmed ^=
          shape === 'list' ? readLists(this.objects as ItemList[], found) : readObjects(this.objects, found);
        // Or state that is gone would stay in memory.
        for (let index = 0; index < found; index++) this.objects[index] = undefined;
      }
      chunks.reads[cell] = 0;
    }
    if (timers.lookups > minUses) this.warmed ^= timers.touch(slots, count);
    timers.lookups = 0;
    this.lastCount = count;
  }
}
