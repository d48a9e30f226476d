/**
 * What a list knows of its items that are out of the order of their stamps. Such an item may expire behind one that
 * lives. It then stays in its place as a hole, which reads pass over, so the list need not be written anew.
 */
import type { Expiry } from '../rows/expiry.js';
import { PairHeap } from './pair-heap.js';

/** Up to this many items are looked at one by one, which needs no memory. */
const MAX_UNINDEXED = 32;

interface Stamped {
  readonly first: number;
  readonly end: number;
  stampAt(sequence: number): number;
}

/** It only ever errs toward more disorder, so a turn that is undone need not undo it, and an async turn can share it. */
export class Disorder {
  /** Made when first needed. It can be dropped at any time, at the cost of reading all stamps again. */
  index: HoleIndex | undefined = undefined;

  constructor(
    /** The sequence number of the last item that may expire before the one in front of it. */
    public last = 0,
    /** The lowest stamp of such items. */
    public lowest = Infinity,
  ) {}

  /** Must be told of each new item. */
  note(sequence: number, stamp: number, isInOrder: boolean): void {
    // The index has seen the items of a turn that was undone.
    if (this.index && this.index.end > sequence) this.index = undefined;
    if (isInOrder) return;
    this.last = Math.max(this.last, sequence);
    this.lowest = Math.min(this.lowest, stamp);
  }

  /** The list's first item must be live. Amortized O(log n), and O(n) after a turn that changed it was undone. */
  holesIn(list: Stamped, expiry: Expiry): number {
    // Before the first watermark nothing has expired, and it is not known when some lives begin.
    if (expiry.now === -Infinity || !expiry.mayHaveExpired(this.lowest)) return 0;
    if (list.end - list.first > MAX_UNINDEXED) {
      if (!this.index?.fits(list, expiry.now)) this.index = new HoleIndex();
      return this.index.count(list, expiry);
    }
    let holes = 0;
    for (let at = list.first; at < list.end; at++) if (expiry.isExpired(list.stampAt(at))) holes++;
    return holes;
  }
}

/** It follows a list, and time, only forward. */
export class HoleIndex {
  end = 0;
  private first = 0;
  private now = -Infinity;
  private highestStamp = -Infinity;
  /** The live items with a lower stamp than some earlier item, by stamp. */
  private readonly stragglers = new PairHeap();
  /** Those that have expired, by sequence number. */
  private readonly holes = new PairHeap();

  get bytes(): number {
    return 512 + this.stragglers.bytes + this.holes.bytes;
  }

  /** False also once it is mostly of items that `maxLength` has dropped. */
  fits({ first, end }: Stamped, now: number): boolean {
    return first >= this.first && end >= this.end && now >= this.now && this.stragglers.size <= 2 * (end - first);
  }

  count(list: Stamped, expiry: Expiry): number {
    const { stragglers, holes } = this;
    for (let at = Math.max(this.end, list.first); at < list.end; at++) {
      const stamp = expiry.startOf(list.stampAt(at));
      if (stamp < this.highestStamp) stragglers.push(stamp, at);
      else this.highestStamp = stamp;
    }
    this.first = list.first;
    this.end = list.end;
    this.now = expiry.now;
    while (stragglers.size > 0 && expiry.isExpired(stragglers.lowest)) holes.push(stragglers.pop(), 0);
    while (holes.lowest < list.first) holes.pop();
    return holes.size;
  }
}
