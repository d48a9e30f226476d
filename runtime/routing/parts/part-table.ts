/**
 * The parts of one pane, by key: a hash table whose entries lie in one typed array, each in half a cache line. An integer
 * or a short text is its own entry's name, so finding it reads no string of the table's, and encodes nothing. A key that
 * comes in two forms, as `7` and `'7'` do, has two parts.
 */
import { MAX_KEY_BYTES } from '../../../actors/checks/limits.js';
import type { Key } from '../../../actors/keys.js';

/** A place is the index of an entry's first word. Its first three hold the name, and its last two a number. */
const WORDS = 8;
/** What the name is: 0 in a free entry, one more than the length of a short text, or one of the two below. */
const FORM = 3;
const RECORDS = 4;
/** In the order in which keys came. */
const INDEX = 5;
const NUMBER = 3;

const MAX_SHORT_CHARS = 12;
const INTEGER = 14;
/** Any other key, by the number that `aliases` gives it. */
const ALIAS = 15;
const MIN_ENTRIES = 16;
/** A table up to this size is kept an eighth full, since each collision costs a mispredicted branch. A larger one, half. */
const MAX_SPARSE_ENTRIES = 8192;

export const NO_PLACE = -1;

/** Odd, and unknown to whoever picks the keys. Nothing that leaves the table depends on them. */
const [FIRST, SECOND, THIRD] = [0, 0, 0].map(() => (Math.random() * 2 ** 32) | 1);

export class PartTable {
  /** By index. */
  readonly keys: Key[] = [];
  private readonly places: number[] = [];
  private readonly objects: unknown[] = [];
  private readonly weights: number[] = [];
  private readonly aliases = new Map<Key, number>();
  private words = new Int32Array(MIN_ENTRIES * WORDS);
  private numbers = new Float64Array(this.words.buffer);
  private shift = Math.clz32(MIN_ENTRIES) + 1;

  /** Adds an entry with no records if there is none. `NO_PLACE` for what is no key. Valid until the next call. */
  placeFor(key: unknown): number {
    if (typeof key !== 'string') {
      const isInteger = typeof key === 'number' && (key | 0) === key;
      return isInteger ? this.find(key, key, 0, 0, INTEGER) : this.placeForOther(key);
    }
    const { length } = key;
    if (length > MAX_SHORT_CHARS) return this.placeForOther(key);
    let first = 0;
    let second = 0;
    let third = 0;
    let seen = 0;
    for (let at = 0; at < length; at++) {
      const code = key.charCodeAt(at);
      seen |= code;
      if (at < 4) first = (first << 8) | code;
      else if (at < 8) second = (second << 8) | code;
      else third = (third << 8) | code;
    }
    return seen > 0xff ? this.placeForOther(key) : this.find(key, first, second, third, length + 1);
  }

  placeAt(index: number): number {
    return this.places[index];
  }

  indexAt(place: number): number {
    return this.words[place + INDEX];
  }

  recordsAt(place: number): number {
    return this.words[place + RECORDS];
  }

  /** The accumulator, or NaN if that is no number or there is none. */
  numberAt(place: number): number {
    return this.numbers[(place >> 1) + NUMBER];
  }

  accumulatorAt(place: number): unknown {
    const number = this.numberAt(place);
    return Number.isNaN(number) ? this.objects[this.indexAt(place)] : number;
  }

  /** Takes the accumulator after one more record. */
  put(place: number, accumulator: unknown): void {
    this.words[place + RECORDS]++;
    if (typeof accumulator === 'number' && !Number.isNaN(accumulator))
      this.numbers[(place >> 1) + NUMBER] = accumulator;
    else this.putObject(place, accumulator);
  }

  /** Counts the bytes of a record that an accumulator may have kept. Returns those of all such records in the part. */
  addWeight(place: number, bytes: number): number {
    const { weights } = this;
    const index = this.indexAt(place);
    while (weights.length <= index) weights.push(0);
    return (weights[index] += bytes);
  }

  /** Costs by its keys. It keeps its memory for as many again. */
  clear(): void {
    const { places } = this;
    const entries = this.words.length / WORDS;
    if (entries > MIN_ENTRIES && 64 * places.length < entries) this.allocate(entries / 2);
    else for (const place of places) this.words[place + FORM] = 0;
    this.keys.length = this.objects.length = this.weights.length = places.length = 0;
    if (this.aliases.size > 0) this.aliases.clear();
  }

  private putObject(place: number, accumulator: unknown): void {
    const { objects } = this;
    const index = this.indexAt(place);
    while (objects.length < index) objects.push(undefined);
    objects[index] = accumulator;
    this.numbers[(place >> 1) + NUMBER] = NaN;
  }

  private placeForOther(key: unknown): number {
    let alias = this.aliases.get(key as Key);
    if (alias === undefined) {
      if (!isKey(key)) return NO_PLACE;
      this.aliases.set(key, (alias = this.aliases.size));
    }
    return this.find(key as Key, alias, 0, 0, ALIAS);
  }

  private find(key: Key, first: number, second: number, third: number, form: number): number {
    const { words } = this;
    for (let place = this.homeOf(first, second, third); ; place = (place + WORDS) & (words.length - 1)) {
      const found = words[place + FORM];
      if (found === form && words[place] === first && words[place + 1] === second && words[place + 2] === third)
        return place;
      if (found === 0) return this.insert(place, key, first, second, third, form);
    }
  }

  private homeOf(first: number, second: number, third: number): number {
    const sum = (Math.imul(first, FIRST) + Math.imul(second, SECOND) + Math.imul(third, THIRD)) | 0;
    return (Math.imul(sum ^ (sum >>> 15), 0x2c1b3c6d) >>> this.shift) * WORDS;
  }

  private insert(place: number, key: Key, first: number, second: number, third: number, form: number): number {
    const { words, keys } = this;
    const entries = words.length / WORDS;
    if ((entries < MAX_SPARSE_ENTRIES ? 8 : 2) * keys.length >= entries) {
      this.grow();
      return this.find(key, first, second, third, form);
    }
    words[place] = first;
    words[place + 1] = second;
    words[place + 2] = third;
    words[place + FORM] = form;
    words[place + RECORDS] = 0;
    words[place + INDEX] = keys.length;
    this.numbers[(place >> 1) + NUMBER] = NaN;
    keys.push(key);
    this.places.push(place);
    return place;
  }

  private grow(): void {
    const { words: old, places } = this;
    this.allocate((2 * old.length) / WORDS);
    const { words } = this;
    for (let index = 0; index < places.length; index++) {
      const from = places[index];
      let to = this.homeOf(old[from], old[from + 1], old[from + 2]);
      while (words[to + FORM] !== 0) to = (to + WORDS) & (words.length - 1);
      for (let word = 0; word < WORDS; word++) words[to + word] = old[from + word];
      places[index] = to;
    }
  }

  private allocate(entries: number): void {
    this.words = new Int32Array(entries * WORDS);
    this.numbers = new Float64Array(this.words.buffer);
    this.shift = Math.clz32(entries) + 1;
  }
}

function isKey(key: unknown): key is Key {
  if (typeof key === 'number') return Number.isFinite(key);
  const text = typeof key === 'bigint' ? String(key) : key;
  if (typeof text !== 'string' || !text.isWellFormed()) return false;
  return 3 * text.length <= MAX_KEY_BYTES || Buffer.byteLength(text) <= MAX_KEY_BYTES;
}
