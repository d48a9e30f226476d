/**
 * The keys of an actor that are in the cache and not yet on disk, sorted as the disk sorts them. Finding them takes a
 * pass over the whole cache, so a walk does that once, and not for each page.
 */
import { type KeyTable, orderOf } from './keys/key-table.js';
import type { SlotFlags } from './keys/slot-flags.js';
import { LIVE, ON_DISK } from './rows/flags.js';

export class UnsavedKeys {
  /** Pairs of a slot and an order, which as 64-bit numbers are sorted. */
  private readonly pairs: Uint32Array;

  constructor(
    private readonly state: { readonly table: KeyTable; readonly flags: SlotFlags },
    private readonly seed: number,
  ) {
    const { table, flags } = state;
    const pairs = new Uint32Array(2 * table.size);
    let count = 0;
    for (let slot = 0; slot < table.slotLimit; slot++) {
      if ((flags.of(slot) & (LIVE | ON_DISK)) !== LIVE) continue;
      pairs[2 * count] = slot;
      pairs[2 * count++ + 1] = this.orderOf(slot);
    }
    this.pairs = pairs.slice(0, 2 * count);
    new BigUint64Array(this.pairs.buffer).sort();
  }

  /**
   * The slots of about `count` keys with an order from `from` on: all before the returned `to`, which is at most
   * `limit`. A key that has left its slot since is on disk, or gone.
   */
  page(from: number, limit: number, count: number): { slots: number[]; to: number } {
    const { pairs } = this;
    const slots: number[] = [];
    for (let at = 2 * this.firstFrom(from); at < pairs.length && pairs[at + 1] < limit; at += 2) {
      const [slot, order] = [pairs[at], pairs[at + 1]];
      if (slots.length >= count && order !== pairs[at - 1]) return { slots, to: order };
      if (this.state.table.isUsed(slot) && this.orderOf(slot) === order) slots.push(slot);
    }
    return { slots, to: limit };
  }

  private firstFrom(order: number): number {
    let [low, high] = [0, this.pairs.length / 2];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.pairs[2 * middle + 1] < order) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private orderOf(slot: number): number {
    return orderOf(this.state.table.keyOf(slot).hash, this.seed);
  }
}
