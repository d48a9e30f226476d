/**
 * Reads that only bring memory into the processor's cache. The processor overlaps as many misses as lie within a few
 * hundred instructions, and V8 repeats its checks in each round of a loop. So these loops take several reads a round,
 * which halves the wait. Callers keep the result, or the compiler drops the reads.
 */
import type { EntryMap } from '../collections/entry-map.js';
import type { ItemList } from '../collections/item-list.js';

/** An array for the places of up to two reads for each of `keys` keys. */
export function placesFor(keys: number): Int32Array {
  return new Int32Array(2 * keys + 8);
}

export function readWords(words: Int32Array, places: Int32Array, count: number): number {
  for (let rest = count; (rest & 7) !== 0; rest++) places[rest] = 0;
  let read = 0;
  for (let at = 0; at < count; at += 8) {
    read ^= words[places[at]] ^ words[places[at + 1]] ^ words[places[at + 2]] ^ words[places[at + 3]];
    read ^= words[places[at + 4]] ^ words[places[at + 5]] ^ words[places[at + 6]] ^ words[places[at + 7]];
  }
  return read;
}

/** It leaves out up to three at the end. */
export function readObjects(objects: readonly unknown[], count: number): number {
  let read = 0;
  for (let at = 0; at + 4 <= count; at += 4) {
    read += head(objects[at]) + head(objects[at + 1]) + head(objects[at + 2]) + head(objects[at + 3]);
  }
  return read;
}

/** First the lists and their arrays, then what the arrays hold. It leaves out up to three at the end. */
export function readLists(lists: readonly ItemList[], count: number): number {
  let read = 0;
  for (let at = 0; at + 4 <= count; at += 4) {
    read ^= length(lists[at]) ^ length(lists[at + 1]) ^ length(lists[at + 2]) ^ length(lists[at + 3]);
  }
  for (let at = 0; at < count; at++) read ^= items(lists[at]);
  return read;
}

/** Each pass goes one reference further: the maps, their tables, the arrays, and the ends of their first page. */
export function readMaps(maps: readonly EntryMap[], count: number): number {
  let read = 0;
  for (let at = 0; at < count; at++) read ^= maps[at].size;
  for (let at = 0; at < count; at++) read ^= maps[at].inMemory.size;
  for (let at = 0; at < count; at++) read ^= maps[at].inMemory.cells.length;
  for (let at = 0; at < count; at++) {
    const { cells } = maps[at].inMemory;
    if (cells.length > 0 && (cells[0] === undefined) === (cells[cells.length - 1] === undefined)) read++;
  }
  return read;
}

/** `typeof` reads an object's first word, and can run no code of the user's. */
function head(value: unknown): number {
  return typeof value === 'object' ? 1 : 0;
}

/** A list's fields span several cache lines. */
function length(list: ItemList): number {
  return list.isSorted ? list.cells.length : 0;
}

/** Both ends, and two places between, which is every cache line of a short list. */
function items({ cells }: ItemList): number {
  const last = cells.length - 1;
  const third = (last / 3) | 0;
  return last >= 0 && (cells[0] === cells[last]) === (cells[third] === cells[last - third]) ? 1 : 0;
}
