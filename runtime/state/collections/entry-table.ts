/**
 * The entries that a map has in memory, and which of them are marked. They lie side by side, so a
 * checkpoint gets to the marked ones without any lookup.
 */
import { EntryIndex, type MapKey, NO_PLACE } from './entry-index.js';
import { PagedCells } from './paged-cells.js';

export type { MapKey };
export type EntryVisitor = (key: MapKey, value: unknown, stamp: number) => void;

/** Undefined in a free entry. */
const KEY = 0;
/** In a free entry, the place of the next free one. */
const VALUE = 1;
/** Whether the place is in `marked`. It stays so while the entry is free. */
const IS_MARKED = 2;
/** Only with a TTL. */
const STAMP = 3;
/** Up to this many entries are searched one by one, which is as quick as an index and takes no memory. */
const MAX_UNINDEXED = 8;
/** How many marked entries are read side by side. */
const MARKS_AHEAD = 64;

export class EntryTable extends PagedCells {
  size = 0;
  private index: EntryIndex | undefined = undefined;
  private marked: PagedCells<number> | undefined = undefined;
  private firstFree = NO_PLACE;
  private readonly stride: number;

  constructor(
    readonly hasStamps: boolean,
    /** Whether entries stay in the order in which they were added. Free places are then not used again. */
    private readonly keepsOrder = false,
  ) {
    super([]);
    this.stride = hasStamps ? STAMP + 1 : STAMP;
  }

  /** Not counting what keys and values refer to. */
  get bytes(): number {
    return 8 * (this.cellCount + (this.marked?.cellCount ?? 0)) + (this.index?.bytes ?? 0);
  }

  /** Valid until the next `delete`. */
  placeOf(key: MapKey): number | undefined {
    const { index } = this;
    if (index) {
      const place = index.find(key, this);
      return place === NO_PLACE ? undefined : place;
    }
    // Without an index, there is only one page.
    const { cells } = this;
    for (let place = 0; place < cells.length; place += this.stride) {
      if (cells[place + KEY] === key && key !== undefined) return place;
    }
    return undefined;
  }

  valueAt(place: number): unknown {
    return this.cellAt(place + VALUE);
  }

  /** Undefined if there is no such entry. */
  get(key: MapKey): unknown {
    const place = this.placeOf(key);
    return place === undefined ? undefined : this.valueAt(place);
  }

  has(key: MapKey): boolean {
    return this.placeOf(key) !== undefined;
  }

  /** For a table without stamps. */
  put(key: MapKey, value: unknown): void {
    this.set(this.placeOf(key) ?? this.add(key), value, NaN);
  }

  /** Swaps the value of an entry for an equal one. */
  replace(key: MapKey, value: unknown): void {
    const place = this.placeOf(key)!;
    this.set(place, value, this.stampAt(place));
  }

  stampAt(place: number): number {
    return this.hasStamps ? (this.cellAt(place + STAMP) as number) : NaN;
  }

  *keys(): Iterable<MapKey> {
    const { stride } = this;
    for (let place = 0; place < this.cellCount; place += stride) {
      if (this.cellAt(place + KEY) !== undefined) yield this.cellAt(place + KEY) as MapKey;
    }
  }

  /** The key must not be in the table. `set` must follow. */
  add(key: MapKey): number {
    let place = this.firstFree;
    if (place === NO_PLACE) {
      place = this.cellCount;
      for (let cell = 0; cell < this.stride; cell++) this.pushCell(false);
    } else {
      this.firstFree = this.cellAt(place + VALUE) as number;
    }
    // As a Map does, it takes -0 for 0.
    this.setCell(place + KEY, key === 0 ? 0 : key);
    this.size++;
    if (this.index) this.index.add(key, place);
    else this.indexIfLarge();
    return place;
  }

  set(place: number, value: unknown, stamp: number): void {
    this.setCell(place + VALUE, value);
    if (this.hasStamps) this.setCell(place + STAMP, stamp);
  }

  /** Amortized O(1): it shrinks once three quarters of its cells are free. */
  delete(key: MapKey): void {
    const place = this.placeOf(key);
    if (place === undefined) return;
    this.index?.remove(key, place);
    this.size--;
    this.setCell(place + KEY, undefined);
    this.setCell(place + VALUE, this.firstFree);
    if (!this.keepsOrder) this.firstFree = place;
    if (4 * this.stride * (this.size + 4) < this.cellCount) this.shrink();
  }

  mark(place: number): void {
    if (this.cellAt(place + IS_MARKED) === true) return;
    this.setCell(place + IS_MARKED, true);
    (this.marked ??= new PagedCells<number>([])).pushCell(place);
  }

  clearMarks(): void {
    const { marked } = this;
    for (let at = 0; marked && at < marked.cellCount; at++) this.setCell(marked.cellAt(at) + IS_MARKED, false);
    this.marked = undefined;
  }

  forEach(visit: EntryVisitor): void {
    for (let place = 0; place < this.cellCount; place += this.stride) this.visit(place, visit);
  }

  forEachMarked(visit: EntryVisitor): void {
    const { marked } = this;
    for (let at = 0; marked && at < marked.cellCount;) {
      // Picking out the entries that still exist reads them side by side, so that their cache misses overlap.
      const places: number[] = [];
      for (const end = Math.min(at + MARKS_AHEAD, marked.cellCount); at < end; at++) {
        if (this.cellAt(marked.cellAt(at) + KEY) !== undefined) places.push(marked.cellAt(at));
      }
      for (const place of places) this.visit(place, visit);
    }
  }

  /** Visits up to `count` evenly spaced entries, the last among them. */
  sample(count: number, visit: EntryVisitor): void {
    const { stride } = this;
    const step = stride * Math.ceil(this.cellCount / stride / count);
    for (let place = this.cellCount - stride; place >= 0; place -= step) this.visit(place, visit);
  }

  private visit(place: number, visit: EntryVisitor): void {
    const key = this.cellAt(place + KEY) as MapKey | undefined;
    if (key !== undefined) visit(key, this.valueAt(place), this.stampAt(place));
  }

  private indexIfLarge(): void {
    const { stride } = this;
    if (this.size <= MAX_UNINDEXED) return;
    this.index = new EntryIndex();
    for (let place = 0; place < this.cellCount; place += stride) {
      if (this.cellAt(place + KEY) !== undefined) this.index.add(this.cellAt(place + KEY) as MapKey, place);
    }
  }

  private shrink(): void {
    const { stride, cellCount } = this;
    this.marked = this.index = undefined;
    this.firstFree = NO_PLACE;
    let to = 0;
    for (let from = 0; from < cellCount; from += stride) {
      if (this.cellAt(from + KEY) === undefined) continue;
      if (this.cellAt(from + IS_MARKED) === true) (this.marked ??= new PagedCells<number>([])).pushCell(to);
      for (let cell = 0; cell < stride; cell++) this.setCell(to++, this.cellAt(from + cell));
    }
    this.truncate(to);
    this.indexIfLarge();
  }
}
