/** The indexes of holes of lists that have left the cache. Making one again would read every item of its list. */
import type { HoleIndex } from '../collections/disorder.js';

const MAX_BYTES = 2 ** 24;

export class KeptIndexes {
  /** By shelf, oldest first. */
  private readonly indexes = new Map<number, HoleIndex>();
  private bytes = 0;

  /** Older ones go to make room. */
  keep(shelf: number, index: HoleIndex): void {
    for (const [oldest] of this.bytes + index.bytes > MAX_BYTES ? this.indexes : []) {
      this.take(oldest);
      if (this.bytes + index.bytes <= MAX_BYTES) break;
    }
    this.indexes.set(shelf, index);
    this.bytes += index.bytes;
  }

  take(shelf: number): HoleIndex | undefined {
    const index = this.indexes.get(shelf);
    this.indexes.delete(shelf);
    this.bytes -= index?.bytes ?? 0;
    return index;
  }
}
