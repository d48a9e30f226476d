/**
 * The entries that a map has in memory, and which of them are marked. They lie side by side in one array, so a
 * checkpoint gets to the marked ones without any lookup.
 */
import { EntryIndex, type MapKey, NO_PLACE } from './entry-index.js';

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

export class EntryTable {
  size = 0;
  private index: EntryIndex | undefined = undefined;
  private cells: unknown[] = [];
  private marked: number[] | undefined = undefined;
  private firstFree = NO_PLACE;
  private readonly stride: number;

  constructor(readonly hasStamps: boolean) {
    this.stride = hasStamps ? STAMP + 1 : STAMP;
  }

  /** Not counting what keys and values refer to. */
  get bytes(): number {
    return 8 * (this.cells.length + (this.marked?.length ?? 0)) + (this.index?.bytes ?? 0);
  }

  /** Valid until the next `delete`. */
  placeOf(key: MapKey): number | undefined {
    const { cells, index } = this;
    if (index) {
      const place = index.find(key, cells);
      return place === NO_PLACE ? undefined : place;
    }
    for (let place = 0; place < cells.length; place += this.stride) {
      if (cells[place + KEY] === key && key !== undefined) return place;
    }
    return undefined;
  }

  valueAt(place: number): unknown {
    return this.cells[place + VALUE];
  }

  stampAt(place: number): number {
    return this.hasStamps ? (this.cells[place + STAMP] as number) : NaN;
  }

  *keys(): Iterable<MapKey> {
    const { cells, stride } = this;
    for (let place = 0; place < cells.length; place += stride) {
      if (cells[place + KEY] !== undefined) yield cells[place + KEY] as MapKey;
    }
  }

  /** The key must not be in the table. `set` must follow. */
  add(key: MapKey): number {
    const { cells } = this;
    let place = this.firstFree;
    if (place === NO_PLACE) {
      place = cells.length;
      for (let cell = 0; cell < this.stride; cell++) cells.push(false);
    } else {
      this.firstFree = cells[place + VALUE] as number;
    }
    // As a Map does, it takes -0 for 0.
    cells[place + KEY] = key === 0 ? 0 : key;
    this.size++;
    if (this.index) this.index.add(key, place);
    else this.indexIfLarge();
    return place;
  }

  set(place: number, value: unknown, stamp: number): void {
    this.cells[place + VALUE] = value;
    if (this.hasStamps) this.cells[place + STAMP] = stamp;
  }

  /** Amortized O(1): the array shrinks once three quarters of it are free. */
  delete(key: MapKey): void {
    const { cells } = this;
    const place = this.placeOf(key);
    if (place === undefined) return;
    this.index?.remove(key, place);
    this.size--;
    cells[place + KEY] = undefined;
    cells[place + VALUE] = this.firstFree;
    this.firstFree = place;
    if (4 * this.stride * (this.size + 4) < cells.length) this.shrink();
  }

  mark(place: number): void {
    if (this.cells[place + IS_MARKED] === true) return;
    this.cells[place + IS_MARKED] = true;
    (this.marked ??= []).push(place);
  }

  clearMarks(): void {
    for (const place of this.marked ?? []) this.cells[place + IS_MARKED] = false;
    this.marked = undefined;
  }

  forEach(visit: EntryVisitor): void {
    for (let place = 0; place < this.cells.length; place += this.stride) this.visit(place, visit);
  }

  forEachMarked(visit: EntryVisitor): void {
    const { cells, marked = [] } = this;
    for (let first = 0; first < marked.length; first += MARKS_AHEAD) {
      // Picking out the entries that still exist reads them side by side, so that their cache misses overlap.
      const places = marked.slice(first, first + MARKS_AHEAD).filter((place) => cells[place + KEY] !== undefined);
      for (const place of places) this.visit(place, visit);
    }
  }

  /** Visits up to `count` evenly spaced entries, the last in the array among them. */
  sample(count: number, visit: EntryVisitor): void {
    const { stride, cells } = this;
    const step = stride * Math.ceil(cells.length / stride / count);
    for (let place = cells.length - stride; place >= 0; place -= step) this.visit(place, visit);
  }

  private visit(place: number, visit: EntryVisitor): void {
    const key = this.cells[place + KEY] as MapKey | undefined;
    if (key !== undefined) visit(key, this.valueAt(place), this.stampAt(place));
  }

  private indexIfLarge(): void {
    const { cells, stride } = this;
    if (this.size <= MAX_UNINDEXED) return;
    this.index = new EntryIndex();
    for (let place = 0; place < cells.length; place += stride) {
      if (cells[place + KEY] !== undefined) this.index.add(cells[place + KEY] as MapKey, place);
    }
  }

  private shrink(): void {
    const { cells: old, stride } = this;
    this.cells = [];
    this.marked = this.index = undefined;
    this.firstFree = NO_PLACE;
    for (let from = 0; from < old.length; from += stride) {
      if (old[from + KEY] === undefined) continue;
      if (old[from + IS_MARKED] === true) (this.marked ??= []).push(this.cells.length);
      for (let cell = 0; cell < stride; cell++) this.cells.push(old[from + cell]);
    }
    this.indexIfLarge();
  }
}
