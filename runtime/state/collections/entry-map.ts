/**
 * The entries of one key's map. It knows which have changed since they were logged, so a checkpoint costs by those.
 * Entries may lie on a shelf, and then those in memory override it.
 */
import { type Change, isObject, type Row } from '../rows/row.js';
import { EntryTable, type EntryVisitor, type MapKey } from './entry-table.js';
import { pushWithRoom } from './heap-room.js';
import { KeySet } from './key-set.js';

export type { MapKey };

/** Somewhere else that entries are kept. What it gives is a private copy. */
export interface EntryShelf {
  /** Undefined if there is no such entry, and NaN if it has no stamp. */
  stampOf(key: MapKey): number | undefined;
  valueOf(key: MapKey): unknown;
  keys(): Iterable<MapKey>;
}

/** From this size on, `put` does not ask the shelf whether the key is new. */
const MIN_SIZE_FOR_BLIND_PUT = 256;
/** In place of a stamp in the undo log: the entry was not in memory, and may or may not be on the shelf. */
const UNKNOWN = null;

export class EntryMap implements Change {
  /** With a shelf it may be too low, but it is 0 only for an empty map. */
  size = 0;
  /** Those that have changed since they were logged are marked. */
  readonly inMemory: EntryTable;
  shelf: EntryShelf | undefined = undefined;
  /** The keys that may be on the shelf, but are no longer in the map. */
  removed: KeySet | undefined = undefined;
  /** Whether the log has this map, short of the marked entries and `unloggedRemovals`. */
  isLogged = false;
  unloggedRemovals: KeySet | undefined = undefined;
  /** No entry has an earlier stamp. */
  oldest = Infinity;
  /** For the current turn: a key, the stamp that it had or undefined, and its value, for each write. */
  private undo: unknown[] | undefined = undefined;
  private sizeBefore = 0;

  constructor(hasStamps: boolean) {
    this.inMemory = new EntryTable(hasStamps);
  }

  static onShelf(shelf: EntryShelf, size: number, hasStamps: boolean, oldest: number): EntryMap {
    return Object.assign(new EntryMap(hasStamps), { shelf, size, oldest, removed: new KeySet() });
  }

  /** Undefined if there is no such entry, and NaN if it has no stamp. */
  stampOf(key: MapKey): number | undefined {
    const place = this.inMemory.placeOf(key);
    return place === undefined ? this.stampOnShelf(key) : this.inMemory.stampAt(place);
  }

  /** The entry must exist. The result is only for reading. */
  peek(key: MapKey): unknown {
    const place = this.inMemory.placeOf(key);
    return place === undefined ? this.shelf!.valueOf(key) : this.inMemory.valueAt(place);
  }

  /** As `peek`, but undefined if there is no such entry. */
  find(key: MapKey): unknown {
    const place = this.inMemory.placeOf(key);
    if (place !== undefined) return this.inMemory.valueAt(place);
    return this.stampOnShelf(key) === undefined ? undefined : this.shelf!.valueOf(key);
  }

  /** The entry must exist. An object stays in memory and counts as changed, since the caller may change it. */
  lend(key: MapKey, stamp: number): unknown {
    const value = this.peek(key);
    if (isObject(value)) this.keep(this.inMemory.placeOf(key) ?? this.inMemory.add(key), value, stamp);
    return value;
  }

  /** Do not change the map while iterating. */
  *keys(): Iterable<MapKey> {
    yield* this.inMemory.keys();
    yield* this.keysOnlyOnShelf();
  }

  forEach(visit: EntryVisitor): void {
    const { shelf } = this;
    this.inMemory.forEach(visit);
    if (!shelf) return;
    for (const key of this.keysOnlyOnShelf()) {
      visit(key, shelf.valueOf(key), this.inMemory.hasStamps ? shelf.stampOf(key)! : NaN);
    }
  }

  /** Must come before `put` and `remove` in a turn that may be undone. */
  join(row: Row): this {
    if (!this.undo) {
      this.undo = [];
      this.sizeBefore = this.size;
      row.onEnd(this);
    }
    return this;
  }

  put(key: MapKey, value: unknown, stamp: number): void {
    const { inMemory } = this;
    let place = inMemory.placeOf(key);
    if (place !== undefined) {
      this.noteForUndo(key, inMemory.stampAt(place), inMemory.valueAt(place));
    } else {
      const isBlind = this.shelf && this.size >= MIN_SIZE_FOR_BLIND_PUT && !this.removed!.has(key);
      if (isBlind) this.noteForUndo(key, UNKNOWN, undefined);
      else if (!this.remember(key, this.stampOnShelf(key))) this.size++;
      this.removed?.delete(key);
      this.unloggedRemovals?.delete(key);
      place = inMemory.add(key);
    }
    this.keep(place, value, stamp);
    if (stamp < this.oldest) this.oldest = stamp;
  }

  remove(key: MapKey): void {
    if (!this.remember(key, this.stampOf(key))) return;
    this.size--;
    this.inMemory.delete(key);
    this.removed?.add(key);
    if (this.isLogged) (this.unloggedRemovals ??= new KeySet()).add(key);
    // The removals that have led here pay for the count.
    if (this.size === 0 && this.shelf) for (const _ of this.keys()) this.size++;
  }

  markLogged(): void {
    this.isLogged = true;
    this.unloggedRemovals = undefined;
    this.inMemory.clearMarks();
  }

  commit(): void {
    this.undo = undefined;
  }

  rollback(): void {
    const undo = this.undo!;
    this.undo = undefined;
    for (let at = undo.length - 3; at >= 0; at -= 3) {
      const [key, stamp] = [undo[at] as MapKey, undo[at + 1] as number | undefined | typeof UNKNOWN];
      if (stamp === undefined) this.remove(key);
      else if (stamp === UNKNOWN) this.inMemory.delete(key);
      else this.put(key, undo[at + 2], stamp);
    }
    this.size = this.sizeBefore;
  }

  /** Returns whether the entry exists. */
  private remember(key: MapKey, stamp: number | undefined): boolean {
    if (this.undo) this.noteForUndo(key, stamp, stamp === undefined ? undefined : this.peek(key));
    return stamp !== undefined;
  }

  private noteForUndo(key: MapKey, stamp: number | undefined | typeof UNKNOWN, value: unknown): void {
    const { undo } = this;
    if (!undo) return;
    pushWithRoom(undo, key);
    undo.push(stamp, value);
  }

  private keep(place: number, value: unknown, stamp: number): void {
    this.inMemory.set(place, value, stamp);
    if (this.isLogged) this.inMemory.mark(place);
  }

  private stampOnShelf(key: MapKey): number | undefined {
    return this.shelf && !this.removed!.has(key) ? this.shelf.stampOf(key) : undefined;
  }

  private *keysOnlyOnShelf(): Iterable<MapKey> {
    for (const key of this.shelf?.keys() ?? []) {
      if (this.inMemory.placeOf(key) === undefined && !this.removed!.has(key)) yield key;
    }
  }
}
