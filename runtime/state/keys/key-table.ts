/**
 * Maps a key's bytes to a small number, its slot. Open addressing with linear probing, in one typed array. An entry is
 * 32 bytes, so a lookup of a short key touches one cache line and allocates nothing.
 */
import { asBytes, type Bytes, NO_BYTES, viewOf } from '../../codec/bytes.js';
import { enlarged } from '../../codec/enlarged.js';
import { decodeKey, type KeyRef } from '../../codec/key.js';
import { alignedBuffer } from './aligned-buffer.js';
import { KeyArena } from './key-arena.js';
import { readWords } from './read-ahead.js';

const WORDS = 8;
const HASH = 0;
/** The slot plus one. 0 marks a free entry. */
const SLOT = 1;
const LENGTH = 2;
/** The key's bytes or, for a long key, its place in the arena. */
const KEY = 3;
const MAX_INLINE_BYTES = 4 * (WORDS - KEY);
const MAX_LOAD = 0.7;
/** Up to this many keys the table fits the processor's cache. */
const MAX_SMALL_SLOTS = 2 ** 13;
/** There a lookup costs mostly by its mispredicted probes, so a table of up to this many entries stays emptier. */
const MAX_SPARSE_ENTRIES = 2 ** 13;
const SPARSE_LOAD = 0.2;
/** Up to this many keys it keeps the strings that it has made, which takes at most some megabytes. */
const MAX_TEXT_SLOTS = 2 ** 18;

export const NO_SLOT = -1;
/** Keys are walked in the order of a number below this. */
export const END_OF_ORDER = 2 ** 32;

/** `seed` is odd. It differs from table to table, since filling one in another's order would pile the keys up. */
export function orderOf(hash: number, seed: number): number {
  return Math.imul(hash, seed) >>> 0;
}

export class StoredKey implements KeyRef {
  bytes: Bytes = NO_BYTES;
  view = viewOf(NO_BYTES);
  keyAt = 0;
  keyLength = 0;
  hash = 0;
}

export class KeyTable {
  size = 0;
  /** Every slot is below this. */
  slotLimit = 0;
  /** As long as this stays the same, a slot that was found for a key is still its own. */
  removals = 0;
  private entries = new Int32Array(WORDS * 16);
  private entryBytes = asBytes(new Uint8Array(this.entries.buffer));
  private entryView = viewOf(this.entryBytes);
  private shift = 28;
  /** By slot: the index of its entry's first word. For a free slot, -2 less the next free one. */
  private entryOfSlot = new Int32Array(16);
  private firstFreeSlot = NO_SLOT;
  private readonly arena = new KeyArena();
  private readonly texts: (string | undefined)[] = [];
  private readonly key = new StoredKey();

  constructor(private readonly seed: number) {}

  get isSmall(): boolean {
    return this.slotLimit <= MAX_SMALL_SLOTS;
  }

  get keepsTexts(): boolean {
    return this.slotLimit <= MAX_TEXT_SLOTS;
  }

  /** Reads the two entries where most lookups of each hash would end, so that they are in the cache by then. */
  touch(hashes: Int32Array, count: number, places: Int32Array): number {
    const { entries } = this;
    const mask = entries.length - 1;
    let lines = 0;
    for (let index = 0; index < count; index++) {
      const home = this.homeOf(hashes[index]);
      places[lines] = home;
      places[lines + 1] = (home + WORDS) & mask;
      // Two entries share a cache line, so the second counts only after an odd one.
      lines += 1 + ((home >> 3) & 1);
    }
    return readWords(entries, places, lines);
  }

  /** As `touch`, for the bytes of long keys. It goes by the hash alone. */
  touchLongKeys(hashes: Int32Array, count: number): number {
    const { entries } = this;
    const { bytes, at: used } = this.arena.memory;
    let read = 0;
    for (let index = 0; index < count && used > 0; index++) {
      let at = this.homeOf(hashes[index]);
      while (entries[at + HASH] !== hashes[index] && entries[at + SLOT] !== 0) at = (at + WORDS) & (entries.length - 1);
      const length = entries[at + LENGTH];
      if (length > MAX_INLINE_BYTES) read ^= bytes[entries[at + KEY]] ^ bytes[entries[at + KEY] + length - 1];
    }
    return read;
  }

  /** As `touch`, for `keyOf`. */
  touchKeys(slots: Int32Array, count: number, places: Int32Array): number {
    const { entryOfSlot } = this;
    for (let index = 0; index < count; index++) places[index] = entryOfSlot[slots[index]];
    return readWords(this.entries, places, count);
  }

  /** As `touchKeys`, for one. */
  touchSlot(slot: number): number {
    return this.entries[this.entryOfSlot[slot] + SLOT];
  }

  /** As `touch`, for `remove`, which also reads the entries that follow. */
  touchSlots(slots: Int32Array, count = slots.length): number {
    const { entries, entryOfSlot } = this;
    const mask = entries.length - 1;
    let read = 0;
    for (let index = 0; index < count; index++) {
      const at = entryOfSlot[slots[index]];
      read ^= entries[at & mask] ^ entries[(at + 2 * WORDS) & mask];
    }
    return read;
  }

  /** As `touch`, for `textOf`. With `isDeep` also for the strings themselves, which copying or sending one reads. */
  touchTexts(slots: Int32Array, count: number, isDeep: boolean): number {
    const { texts } = this;
    let read = 0;
    for (let index = 0; index < count; index++) {
      const slot = slots[index];
      const text = slot >= 0 && slot < texts.length ? texts[slot] : undefined;
      if (text !== undefined) read += isDeep ? text.length : 1;
    }
    return read;
  }

  find({ hash, view, keyAt, keyLength }: KeyRef): number {
    return this.findBytes(hash, view, keyAt, keyLength);
  }

  findBytes(hash: number, view: DataView, keyAt: number, length: number): number {
    const { entries } = this;
    for (let at = this.homeOf(hash); ; at = (at + WORDS) & (entries.length - 1)) {
      const slot = entries[at + SLOT] - 1;
      if (slot === NO_SLOT) return slot;
      if (entries[at + HASH] !== hash || entries[at + LENGTH] !== length) continue;
      // Written out, since V8 repeats its checks in each round of a loop.
      const isSame =
        length > MAX_INLINE_BYTES
          ? this.arena.holds(entries[at + KEY], view, keyAt, length)
          : (length <= 0 || entries[at + KEY] === view.getInt32(keyAt, true)) &&
            (length <= 4 || entries[at + KEY + 1] === view.getInt32(keyAt + 4, true)) &&
            (length <= 8 || entries[at + KEY + 2] === view.getInt32(keyAt + 8, true)) &&
            (length <= 12 || entries[at + KEY + 3] === view.getInt32(keyAt + 12, true)) &&
            (length <= 16 || entries[at + KEY + 4] === view.getInt32(keyAt + 16, true));
      if (isSame) return slot;
    }
  }

  /** The key must not be in the table. */
  insert(key: KeyRef): number {
    const capacity = this.entries.length / WORDS;
    if (++this.size > capacity * (capacity <= MAX_SPARSE_ENTRIES ? SPARSE_LOAD : MAX_LOAD)) this.grow();
    const { entries } = this;
    const { view, keyAt, keyLength, hash } = key;
    const at = this.freeEntryFor(hash);
    const slot = this.takeSlot();
    entries[at + HASH] = hash;
    entries[at + SLOT] = slot + 1;
    entries[at + LENGTH] = keyLength;
    if (keyLength > MAX_INLINE_BYTES) entries[at + KEY] = this.arena.store(key);
    else
      for (let word = 0; 4 * word < keyLength; word++) entries[at + KEY + word] = view.getInt32(keyAt + 4 * word, true);
    this.entryOfSlot[slot] = at;
    return slot;
  }

  /** Moves later entries up into the gap, so that no tombstones build up. */
  remove(slot: number): void {
    const { entries, entryOfSlot } = this;
    const mask = entries.length - 1;
    let gap = entryOfSlot[slot];
    if (entries[gap + LENGTH] > MAX_INLINE_BYTES) this.arena.free(entries[gap + KEY], entries[gap + LENGTH]);
    for (let at = (gap + WORDS) & mask; entries[at + SLOT] !== 0; at = (at + WORDS) & mask) {
      if (((at - this.homeOf(entries[at + HASH])) & mask) < ((at - gap) & mask)) continue;
      for (let word = 0; word < WORDS; word++) entries[gap + word] = entries[at + word];
      entryOfSlot[entries[gap + SLOT] - 1] = gap;
      gap = at;
    }
    entries[gap + SLOT] = 0;
    entryOfSlot[slot] = -2 - this.firstFreeSlot;
    this.firstFreeSlot = slot;
    if (slot < this.texts.length) this.texts[slot] = undefined;
    this.size--;
    this.removals = (this.removals + 1) | 0;
  }

  isUsed(slot: number): boolean {
    return slot < this.slotLimit && this.entryOfSlot[slot] >= 0;
  }

  /** Valid until the next call, or the next change to the table. */
  keyOf(slot: number): StoredKey {
    const { entries, key } = this;
    const at = this.entryOfSlot[slot];
    const isInline = entries[at + LENGTH] <= MAX_INLINE_BYTES;
    key.hash = entries[at + HASH];
    key.keyLength = entries[at + LENGTH];
    key.keyAt = isInline ? 4 * (at + KEY) : entries[at + KEY];
    const view = isInline ? this.entryView : this.arena.memory.view;
    // Storing a reference costs a write barrier.
    if (key.view !== view) {
      key.view = view;
      key.bytes = isInline ? this.entryBytes : this.arena.memory.bytes;
    }
    return key;
  }

  /** Making the string is the dearest part of decoding a short message, and most messages hold their key. */
  textOf(slot: number): string {
    return this.keptTextOf(slot) ?? this.makeText(slot);
  }

  keptTextOf(slot: number): string | undefined {
    return slot < this.texts.length ? this.texts[slot] : undefined;
  }

  /** Where a page of about `count` keys that starts at `from` ends. */
  endOfPage(from: number, count: number): number {
    return Math.min(END_OF_ORDER, from + Math.ceil((END_OF_ORDER * count) / Math.max(1, this.size)));
  }

  /** The slots whose order is in [from, to). It reads only that stretch of the table. */
  slotsBetween(from: number, to: number): number[] {
    const { entries, seed } = this;
    const first = (from >>> this.shift) * WORDS;
    const last = ((to - 1) >>> this.shift) * WORDS;
    const slots: number[] = [];
    for (let place = first; place < first + entries.length; place += WORDS) {
      const at = place & (entries.length - 1);
      if (entries[at + SLOT] === 0) {
        if (place >= last) break;
        continue;
      }
      const order = orderOf(entries[at + HASH], seed);
      if (order >= from && order < to) slots.push(entries[at + SLOT] - 1);
    }
    return slots;
  }

  /** The top bits choose the entry: the low bits of the hash chose the thread, and are alike for many keys here. */
  private homeOf(hash: number): number {
    return (Math.imul(hash, this.seed) >>> this.shift) << 3;
  }

  private makeText(slot: number): string {
    const { texts } = this;
    const { bytes, view, keyAt, keyLength } = this.keyOf(slot);
    const text = decodeKey(bytes, view, keyAt, keyLength);
    if (this.keepsTexts) {
      while (texts.length <= slot) texts.push(undefined);
      texts[slot] = text;
    }
    return text;
  }

  private freeEntryFor(hash: number): number {
    const { entries } = this;
    let at = this.homeOf(hash);
    while (entries[at + SLOT] !== 0) at = (at + WORDS) & (entries.length - 1);
    return at;
  }

  private takeSlot(): number {
    const slot = this.firstFreeSlot;
    if (slot !== NO_SLOT) {
      this.firstFreeSlot = -2 - this.entryOfSlot[slot];
      return slot;
    }
    if (this.slotLimit === this.entryOfSlot.length) this.entryOfSlot = enlarged(this.entryOfSlot);
    if (this.slotLimit === MAX_TEXT_SLOTS) this.texts.length = 0;
    return this.slotLimit++;
  }

  private grow(): void {
    const old = this.entries;
    const entries = (this.entries = new Int32Array(alignedBuffer(2 * old.byteLength)));
    this.entryBytes = asBytes(new Uint8Array(entries.buffer));
    this.entryView = viewOf(this.entryBytes);
    this.shift--;
    for (let from = 0; from < old.length; from += WORDS) {
      if (old[from + SLOT] === 0) continue;
      const at = this.freeEntryFor(old[from + HASH]);
      for (let word = 0; word < WORDS; word++) entries[at + word] = old[from + word];
      this.entryOfSlot[old[from + SLOT] - 1] = at;
    }
  }
}
