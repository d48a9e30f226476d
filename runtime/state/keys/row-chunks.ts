/**
 * The rows of all slots, with each key's numbers side by side. They lie in chunks, so that growth never copies them all.
 * A chunk of numbers doubles until it is full, and is large, since rows in one array can be read ahead twice as fast.
 */
import type { RowObjects } from '../rows/row.js';
import { readWords } from './read-ahead.js';

const CHUNK_BITS = 21;
const CHUNK_SLOTS = 1 << CHUNK_BITS;
const FIRST_SLOTS = 1 << 8;
const OBJECT_CHUNK_BITS = 12;
const OBJECT_CHUNK_SLOTS = 1 << OBJECT_CHUNK_BITS;

/** Cell 0 of a row is two words: its flags, which belong to `SlotFlags`, and how many things pin it. */
export class RowChunks implements RowObjects {
  readonly isPrivate = false;
  readonly numbers: Float64Array[] = [];
  /** The same memory as `numbers`. */
  readonly words: Int32Array[] = [];
  /** The slot that `get` and `set` refer to. */
  slot = 0;
  /** By cell: how often `get` was called, until someone resets it. */
  readonly reads: Int32Array;
  /** In smaller chunks, each made when first needed: for each slot, all cells but the first. */
  private readonly objects: (unknown[] | undefined)[] = [];

  constructor(readonly stride: number) {
    this.reads = new Int32Array(stride);
    this.growChunk(0);
  }

  chunkOf(slot: number): number {
    return slot >> CHUNK_BITS;
  }

  /** Never 0: each chunk starts with a row that stays empty. */
  baseOf(slot: number): number {
    return ((slot & (CHUNK_SLOTS - 1)) + 1) * this.stride;
  }

  /** Reads both ends of some rows, so that they are in the cache when their turns come. It passes over `NO_SLOT`. */
  touch(slots: Int32Array, count: number, places: Int32Array): number {
    const { words } = this;
    const rowWords = 2 * this.stride;
    let read = 0;
    let ends = 0;
    for (let index = 0; index < count; index++) {
      const slot = slots[index];
      if (slot < 0) continue;
      const start = Math.imul((slot & (CHUNK_SLOTS - 1)) + 1, rowWords);
      const end = (start + rowWords - 1) | 0;
      if (slot >= CHUNK_SLOTS) read ^= words[slot >> CHUNK_BITS][start] ^ words[slot >> CHUNK_BITS][end];
      else {
        places[ends++] = start;
        places[ends++] = end;
      }
    }
    return read ^ readWords(words[0], places, ends);
  }

  /** Puts the objects of some rows into `into`, and returns how many there are. */
  gather(cell: number, slots: Int32Array, count: number, into: unknown[]): number {
    let found = 0;
    for (let index = 0; index < count; index++) {
      const slot = slots[index];
      const value = slot < 0 ? undefined : this.objectAt(slot, cell);
      if (value !== undefined) into[found++] = value;
    }
    return found;
  }

  pinsOf(slot: number): number {
    return this.words[slot >> CHUNK_BITS][2 * this.baseOf(slot) + 1];
  }

  addPins(slot: number, count: number): void {
    this.words[slot >> CHUNK_BITS][2 * this.baseOf(slot) + 1] += count;
  }

  /** Readies the row of a new key. It may move the others, so no row may be open. */
  create(slot: number): void {
    const chunk = slot >> CHUNK_BITS;
    const base = this.baseOf(slot);
    if (chunk === this.numbers.length || base === this.numbers[chunk].length) this.growChunk(chunk);
    if (slot >> OBJECT_CHUNK_BITS === this.objects.length) this.objects.push(undefined);
    const cells = this.numbers[chunk];
    cells[base] = 0;
    for (let cell = 1; cell < this.stride; cell++) cells[base + cell] = NaN;
  }

  /** Empties every cell but the first. */
  clear(slot: number): void {
    const cells = this.numbers[slot >> CHUNK_BITS];
    const objects = this.objects[slot >> OBJECT_CHUNK_BITS];
    for (let cell = 1, base = this.baseOf(slot); cell < this.stride; cell++) {
      cells[base + cell] = NaN;
      if (objects) objects[this.placeOf(slot, cell)] = undefined;
    }
  }

  numberAt(slot: number, cell: number): number {
    return this.numbers[slot >> CHUNK_BITS][this.baseOf(slot) + cell];
  }

  objectAt(slot: number, cell: number): unknown {
    return this.objects[slot >> OBJECT_CHUNK_BITS]?.[this.placeOf(slot, cell)];
  }

  hasObjects(slot: number): boolean {
    const objects = this.objects[slot >> OBJECT_CHUNK_BITS];
    for (let cell = 1; objects && cell < this.stride; cell++)
      if (objects[this.placeOf(slot, cell)] !== undefined) return true;
    return false;
  }

  get(cell: number): unknown {
    this.reads[cell]++;
    return this.objectAt(this.slot, cell);
  }

  getOrCopy(cell: number): unknown {
    return this.get(cell);
  }

  set(cell: number, value: unknown): void {
    const { slot } = this;
    const objects = (this.objects[slot >> OBJECT_CHUNK_BITS] ??= this.newObjectChunk());
    objects[this.placeOf(slot, cell)] = value;
  }

  private newObjectChunk(): unknown[] {
    return new Array<unknown>(OBJECT_CHUNK_SLOTS * (this.stride - 1)).fill(undefined);
  }

  private placeOf(slot: number, cell: number): number {
    return (slot & (OBJECT_CHUNK_SLOTS - 1)) * (this.stride - 1) + cell - 1;
  }

  /** Memory that no row has used yet stays untouched, so it takes no room. */
  private growChunk(chunk: number): void {
    const { stride } = this;
    const old = this.numbers.at(chunk);
    const slots = old ? 2 * (old.length / stride - 1) : FIRST_SLOTS;
    const numbers = new Float64Array((slots + 1) * stride).fill(NaN, 0, stride);
    const words = new Int32Array(numbers.buffer);
    // By the word, since a row's flags may look like any number.
    if (old) words.set(this.words[chunk]);
    this.numbers[chunk] = numbers;
    this.words[chunk] = words;
  }
}
