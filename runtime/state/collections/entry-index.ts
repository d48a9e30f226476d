/**
 * Finds the entries of a large map by key. Open addressing with linear probing, over pairs of a hash and a place. A
 * lookup misses the processor's cache once here, where one in a `Map` would miss it three times.
 */
import { randomInt } from 'node:crypto';
import type { PagedCells } from './paged-cells.js';

export type MapKey = string | number;

export const NO_PLACE = -1;
const MAX_LOAD = 0.7;
/** Users' keys cannot be chosen to collide. Nothing that can be observed depends on it. */
const SEED = randomInt(2 ** 32) | 0;
const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

export class EntryIndex {
  /** A hash, then the place plus one. 0 marks a free pair. */
  private pairs = new Int32Array(64);
  private size = 0;

  get bytes(): number {
    return this.pairs.byteLength;
  }

  /** The key of the entry at a place is in the cell of that number. */
  find(key: MapKey, cells: PagedCells): number {
    const { pairs } = this;
    const hash = hashOf(key);
    const mask = pairs.length - 2;
    for (let at = hash & mask; ; at = (at + 2) & mask) {
      const place = pairs[at + 1] - 1;
      if (place === NO_PLACE || (pairs[at] === hash && cells.cellAt(place) === key)) return place;
    }
  }

  add(key: MapKey, place: number): void {
    if (2 * ++this.size > MAX_LOAD * this.pairs.length) this.grow();
    this.insert(hashOf(key), place + 1);
  }

  /** Moves later pairs up into the gap, so that no tombstones build up. */
  remove(key: MapKey, place: number): void {
    const { pairs } = this;
    const mask = pairs.length - 2;
    let gap = hashOf(key) & mask;
    while (pairs[gap + 1] !== place + 1) gap = (gap + 2) & mask;
    for (let at = (gap + 2) & mask; pairs[at + 1] !== 0; at = (at + 2) & mask) {
      if (((at - (pairs[at] & mask)) & mask) < ((at - gap) & mask)) continue;
      pairs[gap] = pairs[at];
      pairs[gap + 1] = pairs[at + 1];
      gap = at;
    }
    pairs[gap + 1] = 0;
    this.size--;
  }

  private insert(hash: number, placePlusOne: number): void {
    const { pairs } = this;
    const mask = pairs.length - 2;
    let at = hash & mask;
    while (pairs[at + 1] !== 0) at = (at + 2) & mask;
    pairs[at] = hash;
    pairs[at + 1] = placePlusOne;
  }

  private grow(): void {
    const old = this.pairs;
    this.pairs = new Int32Array(2 * old.length);
    for (let at = 0; at < old.length; at += 2) if (old[at + 1] !== 0) this.insert(old[at], old[at + 1]);
  }
}

/** A caller in JavaScript may look up a key of any type. */
function hashOf(key: MapKey): number {
  let hash = SEED;
  if (typeof key === 'string') {
    for (let index = 0; index < key.length; index++) hash = mix(hash, key.charCodeAt(index));
  } else if (typeof key === 'number') {
    // Adding 0 turns -0 into 0.
    double[0] = key + 0;
    hash = mix(mix(hash, halves[0]), halves[1]);
  }
  return mix(hash, 0);
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x85ebca6b);
  return product ^ (product >>> 15);
}
