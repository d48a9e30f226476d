/**
 * An array in pages, so that growing never asks the heap for a large piece, which could abort the process. A short one
 * is one plain array. Collections extend it, as another object would cost each a cache miss.
 */
import { ensureHeapRoom } from './heap-room.js';

const PAGE_BITS = 13;
export const PAGE_CELLS = 1 << PAGE_BITS;
const IN_PAGE = PAGE_CELLS - 1;

export class PagedCells<T = unknown> {
  /** All pages, if there are several. None is empty, and all but the last are full. */
  protected pages: T[][] | undefined = undefined;

  /** `cells` is the first page. V8 learns from the place where an array is made whether it holds only numbers. */
  constructor(public cells: T[] = []) {}

  get cellCount(): number {
    const { pages } = this;
    return pages ? (pages.length - 1) * PAGE_CELLS + pages[pages.length - 1].length : this.cells.length;
  }

  cellAt(index: number): T {
    // Where an index has met arrays of objects, V8 would box all numbers of a page to match. `at` leaves them alone.
    return index < PAGE_CELLS ? this.cells[index] : this.pages![index >> PAGE_BITS].at(index & IN_PAGE)!;
  }

  setCell(index: number, value: T): void {
    if (index < PAGE_CELLS) this.cells[index] = value;
    else this.pages![index >> PAGE_BITS][index & IN_PAGE] = value;
  }

  pushCell(value: T): void {
    if (this.cells.length < PAGE_CELLS) this.cells.push(value);
    else this.pushToLaterPage(value);
  }

  /** Keeps the first `count` cells. */
  truncate(count: number): void {
    const { pages } = this;
    if (pages && count > PAGE_CELLS) {
      pages.length = Math.ceil(count / PAGE_CELLS);
      pages[pages.length - 1].length = count - (pages.length - 1) * PAGE_CELLS;
    } else {
      this.pages = undefined;
      this.cells.length = count;
    }
  }

  /** Drops the first `count` cells. It costs by those that stay, and needs no room for a second copy of them. */
  dropCells(count: number): void {
    const { pages } = this;
    if (!pages) return void (this.cells = this.cells.slice(count));
    const stay = pages.splice(count >> PAGE_BITS).reverse();
    this.cells = (stay.pop() ?? []).slice(count & IN_PAGE);
    this.pages = undefined;
    while (stay.length > 0) for (const value of stay.pop()!) this.pushCell(value);
  }

  /** Takes over the cells of another, which must not be used any more. */
  takeCells(other: PagedCells<T>): void {
    this.setPages(other.cells, other.pages);
  }

  setPages(first: T[], pages: T[][] | undefined): void {
    this.cells = first;
    this.pages = pages;
  }

  /** A plain array of the cells from `from` up to `to`. */
  copyCells(from = 0, to = this.cellCount): T[] {
    const { pages } = this;
    if (!pages) return this.cells.slice(from, to);
    ensureHeapRoom(8 * (to - from));
    if (pages.every((page) => page.every(isNumber))) {
      const parts = pages.map((page, index) => {
        const [start, end] = [from - index * PAGE_CELLS, to - index * PAGE_CELLS];
        return start <= 0 && end >= page.length ? page : page.slice(Math.max(0, start), Math.max(0, end));
      });
      return parts[0].concat(...parts.slice(1));
    }
    // `concat` would box the numbers among them all in one go, in which the thread cannot be ended.
    const copy = new Array<T>(to - from);
    // Or a first number would make V8 convert the array, into a second one of that size.
    if (copy.length > 0) copy[0] = undefined as T;
    for (let index = 0; index < copy.length; index++) copy[index] = this.cellAt(from + index);
    return copy;
  }

  /** As `copyCells`, when the cells are not used any more. */
  intoArray(): T[] {
    return this.pages ? this.copyCells() : this.cells;
  }

  private pushToLaterPage(value: T): void {
    const pages = (this.pages ??= [this.cells]);
    const last = pages[pages.length - 1];
    if (last.length < PAGE_CELLS) return void last.push(value);
    // A copy has no room to grow.
    pages[pages.length - 1] = last.slice();
    this.cells = pages[0];
    // So the next page holds its numbers unboxed if this one does.
    const next = last.slice(0, 0);
    next.push(value);
    pages.push(next);
  }
}

/** As `Array.from`, without the risk of growing one large array. */
export function collect<T, U>(items: Iterable<T>, convert: (item: T) => U): U[] {
  const all = new PagedCells<U>();
  for (const item of items) all.pushCell(convert(item));
  return all.intoArray();
}

function isNumber(value: unknown): boolean {
  return typeof value === 'number';
}
