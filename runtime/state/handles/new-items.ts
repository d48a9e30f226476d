/** Keeps count of the items that a turn adds to a list, so that they can be sealed. They are always its last ones. */
import { KeyloomError } from '../../../actors/checks/errors.js';
import type { StateSites } from '../../codec/stored/stored-codec.js';
import { collect, PAGE_CELLS } from '../collections/paged-cells.js';
import type { Writes, Written } from '../rows/writes.js';

const NO_ITEMS: readonly unknown[] = [];

export class NewItems implements Written {
  /** How many were added, from the first that must be sealed. Some may have been dropped since. */
  private count = 0;
  /** The items that the turn found in the list and replaced. One that it puts back is not new. */
  private replaced = NO_ITEMS;

  constructor(
    private readonly writes: Writes,
    private readonly path: string,
    /** Replaces each of the list's last `count` items by what `adopt` gives, in order. */
    private readonly adoptLast: (count: number, adopt: (item: unknown) => unknown) => void,
    private readonly sites?: StateSites,
  ) {}

  /** Must come before the item is added. */
  admit(item: unknown): void {
    this.note(typeof item !== 'number' && this.needsSealing(item), 1);
  }

  /** Must come before the items are added. If they replace the list, `current` gives what it has in memory. */
  admitAll(items: Iterable<unknown>, current?: () => readonly unknown[]): unknown[] {
    const admitted = Array.isArray(items) && items.length < PAGE_CELLS ? [...items] : collect(items, (item) => item);
    let needsSealing = false;
    for (let index = 0; index < admitted.length; index++) {
      if (typeof admitted[index] !== 'number' && this.needsSealing(admitted[index])) needsSealing = true;
    }
    if (needsSealing && current && this.replaced === NO_ITEMS) {
      const found = current();
      this.replaced = this.count === 0 ? found : found.slice(0, -this.count);
    }
    this.note(needsSealing, admitted.length);
    return admitted;
  }

  /** O(n) in all: the search for an old item goes on from the last match, and ends at the first miss. */
  seal(): void {
    const { replaced, writes, path } = this;
    let from = 0;
    this.adoptLast(this.count, (item) => {
      if (typeof item === 'number') return item;
      const at = from < replaced.length ? replaced.indexOf(item, from) : -1;
      from = at < 0 ? replaced.length : at + 1;
      return at < 0 ? writes.adopt(item, undefined, path, this.sites) : replaced[at];
    });
  }

  forget(): void {
    this.count = 0;
    this.replaced = NO_ITEMS;
  }

  private note(needsSealing: boolean, added: number): void {
    if (this.count === 0) {
      if (!needsSealing) return;
      this.writes.add(this);
    }
    this.count += added;
  }

  private needsSealing(item: unknown): boolean {
    if (item !== undefined && item !== null) return this.writes.admit(this.path, item);
    throw new KeyloomError('BAD_ITEM', `${this.path} is a list, and cannot hold ${item}. Leave it out, or wrap it.`);
  }
}
