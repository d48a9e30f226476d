/**
 * Reads the state of the keys whose turns come next, so that it is in the processor's cache by then. Each loop makes
 * reads that do not depend on each other, so their misses overlap. It leaves out what the last turns seldom used.
 */
import type { ItemList } from './item-list.js';
import type { KeyedState } from './keyed-state.js';

/** A read ahead costs about this share of a miss that stands alone. */
const MIN_SHARE_OF_TURNS = 0.25;

export class Warmer {
  private readonly objects: unknown[];
  private lastCount = 0;
  /** Keeps the compiler from dropping the reads. */
  private warmed = 0;

  constructor(
    private readonly state: KeyedState,
    maxCount: number,
  ) {
    this.objects = new Array<unknown>(maxCount).fill(undefined);
  }

  /** It passes over `NO_SLOT`. */
  warm(slots: Int32Array, count: number): void {
    const { chunks, columns, timers } = this.state;
    const minUses = MIN_SHARE_OF_TURNS * this.lastCount;
    this.warmed ^= chunks.touch(slots, count);
    for (const { cell, shape } of columns) {
      if (chunks.reads[cell] > minUses) {
        const found = chunks.gather(cell, slots, count, this.objects);
        this.warmed ^= shape === 'list' ? this.touchLists(found) : this.touchObjects(found);
        // Or state that is gone would stay in memory.
        for (let index = 0; index < found; index++) this.objects[index] = undefined;
      }
      chunks.reads[cell] = 0;
    }
    if (timers.lookups > minUses) this.warmed ^= timers.touch(slots, count);
    timers.lookups = 0;
    this.lastCount = count;
  }

  /** `typeof` reads an object's first word, and can run no code of the user's. */
  private touchObjects(count: number): number {
    const { objects } = this;
    let read = 0;
    for (let index = 0; index < count; index++) if (typeof objects[index] === 'object') read++;
    return read;
  }

  /** First the lists, whose fields may span two cache lines, and their arrays. Then what the arrays hold. */
  private touchLists(count: number): number {
    const lists = this.objects as ItemList[];
    let read = 0;
    for (let index = 0; index < count; index++) read ^= lists[index].isSorted ? lists[index].cells.length : 0;
    for (let index = 0; index < count; index++) read ^= lists[index].touch();
    return read;
  }
}
