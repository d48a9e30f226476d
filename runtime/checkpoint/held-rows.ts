/**
 * Copies of rows that hold only numbers, as they were at a cut. A turn that meets a key still owed to the cut would have
 * to wait for its record. A copy costs a tenth of that, and the record is written later, between turns.
 */
import { enlarged } from '../codec/enlarged.js';

const FIRST_ROWS = 256;

export class HeldRows {
  /** Laid out as the rows are, but cell 0 is two words: the slot, and the flags that it had. */
  cells: Float64Array;
  private words: Int32Array;
  private first = 0;
  private end = 0;

  constructor(private readonly stride: number) {
    this.cells = new Float64Array(FIRST_ROWS * stride);
    this.words = new Int32Array(this.cells.buffer);
  }

  get isEmpty(): boolean {
    return this.first === this.end;
  }

  add(slot: number, flags: number, row: Float64Array, base: number): void {
    if (this.end === this.cells.length) {
      this.cells = enlarged(this.cells);
      this.words = new Int32Array(this.cells.buffer);
    }
    const { cells, words, end, stride } = this;
    words[2 * end] = slot;
    words[2 * end + 1] = flags;
    for (let cell = 1; cell < stride; cell++) cells[end + cell] = row[base + cell];
    this.end = end + stride;
  }

  /** Removes up to `count` rows, and returns the cells that they span. Those stay as they are until the next `add`. */
  take(count: number): [from: number, to: number] {
    const from = this.first;
    const to = (this.first = Math.min(this.end, from + count * this.stride));
    if (this.isEmpty) this.first = this.end = 0;
    return [from, to];
  }

  slotAt(base: number): number {
    return this.words[2 * base];
  }

  flagsAt(base: number): number {
    return this.words[2 * base + 1];
  }
}
