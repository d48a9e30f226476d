/**
 * Keys as bytes, their hash, and the thread that owns them. The hash is 32-bit MurmurHash3 of the UTF-8 bytes with
 * seed 0. Checkpoints are divided by it, so it can never change.
 */
import { KeyloomError, show } from '../../actors/checks/errors.js';
import { MAX_KEY_BYTES, MAX_NAME_BYTES } from '../../actors/checks/limits.js';
import { keyText } from '../../actors/keys.js';
import { allocate, type Bytes, viewOf, wordsOf } from './bytes.js';
import { readLatin1 } from './latin1.js';

export const DEFAULT_KEY_GROUPS = 128;
export const MAX_KEY_GROUPS = 32_768;

/** Where a key's bytes lie. They are followed by zeros up to a multiple of 4, so that they compare word by word. */
export interface KeyRef {
  readonly view: DataView;
  readonly keyAt: number;
  readonly keyLength: number;
  readonly hash: number;
}

/** By number below 10,000: its four digits as the bytes of a word. */
const FOUR_DIGITS = new Int32Array(10_000).map((_, number) => {
  const digit = (unit: number): number => 0x30 + (Math.floor(number / unit) % 10);
  return digit(1000) | (digit(100) << 8) | (digit(10) << 16) | (digit(1) << 24);
});

/** Holds one key at a time, and is reused for the next. */
export class KeyBuffer implements KeyRef {
  readonly bytes = allocate(MAX_KEY_BYTES + 8);
  readonly view = viewOf(this.bytes);
  private readonly words = wordsOf(this.bytes);
  readonly keyAt = 0;
  keyLength = 0;
  hash = 0;

  /** An ASCII key is written and hashed in one pass, a word at a time. */
  setText(text: string): this {
    const { length } = text;
    if (length > MAX_KEY_BYTES) throw tooLong(text);
    const { words } = this;
    const whole = length & ~3;
    let hash = 0;
    let seen = 0;
    for (let at = 0; at < whole; at += 4) {
      const a = text.charCodeAt(at);
      const b = text.charCodeAt(at + 1);
      const c = text.charCodeAt(at + 2);
      const d = text.charCodeAt(at + 3);
      const word = a | (b << 8) | (c << 16) | (d << 24);
      seen |= a | b | c | d;
      words[at >> 2] = word;
      hash = mixWord(hash, word);
    }
    const a = whole < length ? text.charCodeAt(whole) : 0;
    const b = whole + 1 < length ? text.charCodeAt(whole + 1) : 0;
    const c = whole + 2 < length ? text.charCodeAt(whole + 2) : 0;
    if ((seen | a | b | c) > 0x7f) return this.setUnicode(text);
    const rest = a | (b << 8) | (c << 16);
    words[whole >> 2] = rest;
    this.keyLength = length;
    this.hash = finish(hash ^ scramble(rest), length);
    return this;
  }

  /** For a whole number from 0 up to 10¹². It gives the bytes and hash of the decimal text, without making that. */
  setCount(count: number): this {
    const { words } = this;
    const upper = Math.floor(count / 1e4);
    const top = (upper / 1e4) | 0;
    // Up to three groups of four digits, each a word. Those that lead have no zeros in front.
    let first = top;
    let second = FOUR_DIGITS[upper - 1e4 * top];
    let third = FOUR_DIGITS[(count - 1e4 * upper) | 0];
    let length = 12;
    if (upper === 0) {
      first = count;
      second = third = 0;
      length = 4;
    } else if (top === 0) {
      first = upper;
      second = third;
      third = 0;
      length = 8;
    }
    const zeros = first < 100 ? (first < 10 ? 3 : 2) : first < 1000 ? 1 : 0;
    first = FOUR_DIGITS[first];
    if (zeros > 0) {
      first = (first >>> (8 * zeros)) | (second << (32 - 8 * zeros));
      second = (second >>> (8 * zeros)) | (third << (32 - 8 * zeros));
      third >>>= 8 * zeros;
      length -= zeros;
    }
    words[0] = first;
    words[1] = second;
    words[2] = third;
    words[3] = 0;
    let hash = 0;
    for (let word = 0; word < length >> 2; word++) hash = mixWord(hash, words[word]);
    this.keyLength = length;
    this.hash = finish(hash ^ scramble(words[length >> 2]), length);
    return this;
  }

  /** Takes any key. Returns its text, unless it is a number whose text was not needed. */
  setKey(key: unknown): string | undefined {
    if (typeof key === 'number' && key >= 0 && key < 1e12 && Number.isInteger(key)) return void this.setCount(key);
    const text = keyText(key);
    this.setText(text);
    return text;
  }

  setBytes(source: Uint8Array, at: number, length: number): this {
    for (let offset = 0; offset < length; offset++) this.bytes[offset] = source[at + offset];
    return this.seal(length);
  }

  private setUnicode(text: string): this {
    if (!text.isWellFormed()) {
      throw new KeyloomError(
        'BAD_KEY',
        `The key ${show(text)} holds half of a surrogate pair, so it has no UTF-8 form. Repair it with toWellFormed().`,
      );
    }
    if (Buffer.byteLength(text) > MAX_KEY_BYTES) throw tooLong(text);
    return this.seal(this.bytes.utf8Write(text, 0, MAX_KEY_BYTES));
  }

  private seal(length: number): this {
    const { view } = this;
    view.setInt32(length, 0);
    let hash = 0;
    for (let at = 0; at + 4 <= length; at += 4) hash = mixWord(hash, view.getInt32(at, true));
    this.keyLength = length;
    this.hash = finish(hash ^ scramble(view.getInt32(length & ~3, true)), length);
    return this;
  }
}

export function paddedLength(length: number): number {
  return (length + 3) & ~3;
}

/** The string for a key's padded bytes. */
export function decodeKey(bytes: Bytes, view: DataView, at: number, length: number): string {
  let seen = 0;
  for (let offset = 0; offset < length; offset += 4) seen |= view.getInt32(at + offset, true);
  return (seen & 0x80808080) === 0 ? readLatin1(bytes, at, length) : bytes.utf8Slice(at, at + length);
}

export function groupOf(hash: number, keyGroups: number): number {
  // A division costs more than the rest of routing together, and the default is a power of two.
  return (keyGroups & (keyGroups - 1)) === 0 ? hash & (keyGroups - 1) : (hash >>> 0) % keyGroups;
}

export function threadOfGroup(group: number, threads: number, keyGroups: number): number {
  return Math.floor((group * threads) / keyGroups);
}

/** The key groups from `from` up to, and not including, `to`. */
export interface GroupRange {
  readonly from: number;
  readonly to: number;
}

export function groupsOfThread(thread: number, threads: number, keyGroups: number): GroupRange {
  return { from: Math.ceil((thread * keyGroups) / threads), to: Math.ceil(((thread + 1) * keyGroups) / threads) };
}

/** For map keys and timer tags. */
export function checkNameLength(what: string, name: string): void {
  if (name.length * 3 <= MAX_NAME_BYTES || Buffer.byteLength(name) <= MAX_NAME_BYTES) return;
  throw new KeyloomError(
    'LIMIT_EXCEEDED',
    `${what} may have at most ${MAX_NAME_BYTES} bytes, and ${show(name)} has ${Buffer.byteLength(name)}. Use a hash of it.`,
  );
}

function scramble(word: number): number {
  const product = Math.imul(word, 0xcc9e2d51);
  return Math.imul((product << 15) | (product >>> 17), 0x1b873593);
}

function mixWord(hash: number, word: number): number {
  const mixed = hash ^ scramble(word);
  return (Math.imul((mixed << 13) | (mixed >>> 19), 5) + 0xe6546b64) | 0;
}

function finish(hash: number, length: number): number {
  hash ^= length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

function tooLong(text: string): KeyloomError {
  return new KeyloomError(
    'LIMIT_EXCEEDED',
    `A key may have at most 1,024 bytes, and ${show(text)} has ${Buffer.byteLength(text)}. Use a hash of it.`,
  );
}
