/**
 * Copies of rows that hold only numbers, as they were at a cut. A turn that meets a key still owed to the cut would have
 * to wait for its record. A copy costs a fraction of that, and the record is written later, between turns.
 */
import { Queue } from '../../transport/queue.js';

const ROWS_PER_PAGE = 1024;
/** Fresh memory costs a page fault every 4 KiB, so this many pages are kept for the next cut. */
const MAX_SPARE_PAGES = 128;

/** Rows are laid out as in the state, but cell 0 is two words: the slot, and what has changed. */
export class HeldPage {
  readonly cells: Float64Array;
  readonly words: Int32Array;
  /** The cells of the rows that wait. */
  from = 0;
  to = 0;

  constructor(stride: number) {
    this.cells = new Float64Array(ROWS_PER_PAGE * stride);
    this.words = new Int32Array(this.cells.buffer);
  }

  slotAt(base: number): number {
    return this.words[2 * base];
  }

  changedAt(base: number): number {
    return this.words[2 * base + 1];
  }
}

/** It holds each key of a cut at most once, so it never outgrows the rows themselves. */
export class HeldRows {
  private readonly pages = new Queue<HeldPage>();
  private readonly spare: HeldPage[] = [];

  constructor(private readonly stride: number) {}

  /** The page with the oldest rows, if any wait. */
  get oldest(): HeldPage | undefined {
    return this.pages.first;
  }

  add(slot: number, changed: number, row: Float64Array, base: number): void {
    const { stride, pages } = this;
    let page = pages.last;
    if (!page || page.to === page.cells.length) pages.push((page = this.spare.pop() ?? new HeldPage(stride)));
    const { cells, words, to } = page;
    words[2 * to] = slot;
    words[2 * to + 1] = changed;
    for (let cell = 1; cell < stride; cell++) cells[to + cell] = row[base + cell];
    page.to = to + stride;
  }

  /** Drops the rows of the oldest page that lie before this cell. */
  dropBefore(cell: number): void {
    const page = this.pages.first!;
    page.from = cell;
    if (cell < page.to) return;
    page.from = page.to = 0;
    this.pages.shift();
    if (this.spare.length < MAX_SPARE_PAGES) this.spare.push(page);
  }
}
