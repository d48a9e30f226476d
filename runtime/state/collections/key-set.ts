/** A set of the keys of a map. Unlike a `Set`, it grows in small pieces. */
import { EntryTable, type MapKey } from './entry-table.js';

export class KeySet {
  private readonly table = new EntryTable(false);

  get size(): number {
    return this.table.size;
  }

  has(key: MapKey): boolean {
    return this.table.has(key);
  }

  add(key: MapKey): void {
    if (!this.has(key)) this.table.add(key);
  }

  delete(key: MapKey): void {
    this.table.delete(key);
  }

  [Symbol.iterator](): Iterator<MapKey> {
    return this.table.keys()[Symbol.iterator]();
  }
}
