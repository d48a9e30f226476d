/** A binary heap of pairs of numbers, lowest first number on top. It lies outside the JavaScript heap. */
import { enlarged } from '../../codec/enlarged.js';

export class PairHeap {
  size = 0;
  private pairs = new Float64Array(8);

  get bytes(): number {
    return this.pairs.byteLength;
  }

  /** Infinity if it is empty. */
  get lowest(): number {
    return this.size === 0 ? Infinity : this.pairs[0];
  }

  /** O(log n). */
  push(rank: number, value: number): void {
    if (2 * this.size === this.pairs.length) this.pairs = enlarged(this.pairs);
    const { pairs } = this;
    let at = this.size++;
    for (let parent; at > 0 && pairs[2 * (parent = (at - 1) >> 1)] > rank; at = parent) this.move(parent, at);
    pairs[2 * at] = rank;
    pairs[2 * at + 1] = value;
  }

  /** Removes the top pair, and returns its value. O(log n). */
  pop(): number {
    const { pairs } = this;
    const value = pairs[1];
    const last = --this.size;
    let at = 0;
    for (let child = 1; child < last; at = child, child = 2 * at + 1) {
      if (child + 1 < last && pairs[2 * child + 2] < pairs[2 * child]) child++;
      if (pairs[2 * child] >= pairs[2 * last]) break;
      this.move(child, at);
    }
    this.move(last, at);
    return value;
  }

  private move(from: number, to: number): void {
    this.pairs[2 * to] = this.pairs[2 * from];
    this.pairs[2 * to + 1] = this.pairs[2 * from + 1];
  }
}
