/**
 * Reads JSON records that differ from an earlier one only in their values, as most in a file do. It compares the bytes
 * between the values instead of parsing them, which is what lets the source outrun `JSON.parse`. Whatever it does not
 * match exactly is left to `JSON.parse`.
 */
import { compileMaker, type RecordMaker } from '../values/record-maker.js';
import { BACKSLASH, type Block, QUOTE, SPACE } from './block.js';
import { compileMatcher, type Matcher, type ValueReader, Wanted } from './json-matcher.js';

const MAX_LEARNED_BYTES = 16 * 1024;
const MAX_VALUES = 256;
/** In valid JSON: a string, with the colon that makes it a name, or any other value but an object or an array. */
const TOKEN = /"(?:[^"\\]|\\.)*"(\s*:)?|[^\s"{}[\],]+/g;
const NUMBER = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y;
const WORDS = new Map<string, unknown>(Object.entries({ true: true, false: false, null: null }));

const MINUS = 45;
const POINT = 46;
const ZERO = 48;
const LOWER_E = 101;
const LOWER_CASE_BIT = 32;
/** Up to here the digits and the power of ten are both exact, so their quotient is rounded as `Number` rounds. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

export class JsonTemplate implements ValueReader {
  /** Those of the last match, in the order of the text. */
  readonly values: unknown[];
  /** By value. */
  readonly wanted: Uint8Array;

  private constructor(
    count: number,
    private readonly matcher: Matcher,
    readonly make: RecordMaker,
  ) {
    this.values = Array.from({ length: count }, () => null);
    this.wanted = new Uint8Array(count).fill(Wanted.value);
  }

  /** The bytes must have passed `JSON.parse`: only that makes their names and brackets safe to use as code. */
  static of(block: Block, start: number, end: number): JsonTemplate | undefined {
    const text = block.latin1.slice(start, end).trimEnd();
    if (text.length > MAX_LEARNED_BYTES || !/^[{[]/.test(text)) return undefined;
    const gaps: string[] = [];
    const samples: string[] = [];
    let literal = '';
    let from = 0;
    for (const { 0: token, 1: colon, index } of text.matchAll(TOKEN)) {
      // In a literal this name would set the prototype.
      if (colon && (token.includes('__proto__') || token.includes('\\'))) return undefined;
      if (colon) continue;
      literal += `${block.text(start + from, start + index)}values[${gaps.length}]`;
      gaps.push(text.slice(from, index));
      samples.push(token);
      from = index + token.length;
    }
    literal += block.text(start + from, start + text.length);
    gaps.push(text.slice(from));
    const make = gaps.length <= MAX_VALUES ? compileMaker(literal) : undefined;
    const matcher = make && compileMatcher(gaps, samples);
    return matcher && new JsonTemplate(gaps.length - 1, matcher, make);
  }

  /** The index after the record at `start`, or -1 if it has another shape or is not whole. Throws `Unreadable`. */
  match(block: Block, start: number): number {
    return this.matcher(this, block, start);
  }

  anyValue(block: Block, start: number, index: number): number {
    if (block.bytes[start] === QUOTE) return this.string(block, start + 1, index);
    return this.wanted[index] === Wanted.numberAsText
      ? this.numberAsText(block, start, index)
      : this.number(block, start, index);
  }

  private string(block: Block, start: number, index: number): number {
    const { bytes } = block;
    for (let at = start; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) {
        // Text that is not wanted is still decoded if it may be in the wrong encoding, as JSON.parse's would be.
        if (this.wanted[index] !== Wanted.nothing || !block.ascii) this.values[index] = block.text(start, at);
        return at + 1;
      }
      if (byte === BACKSLASH) return this.escapedString(block, start, index);
      if (byte < SPACE) return -1;
    }
    return -1;
  }

  private escapedString(block: Block, start: number, index: number): number {
    const { bytes } = block;
    let at = start;
    while (at < bytes.length && bytes[at] !== QUOTE && bytes[at] >= SPACE) at += bytes[at] === BACKSLASH ? 2 : 1;
    if (at >= bytes.length) return -1;
    try {
      this.values[index] = JSON.parse(block.text(start - 1, at + 1));
      return bytes[at] === QUOTE ? at + 1 : -1;
    } catch {
      return -1;
    }
  }

  private numberAsText(block: Block, start: number, index: number): number {
    const end = this.number(block, start, index);
    if (end >= 0 && typeof this.values[index] === 'number') this.values[index] = block.latin1.slice(start, end);
    return end;
  }

  private number(block: Block, start: number, index: number): number {
    const { bytes } = block;
    const first = bytes[start] === MINUS ? start + 1 : start;
    let digits = 0;
    let point = -1;
    let at = first;
    for (; at < bytes.length; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (bytes[at] === POINT && point < 0) point = at;
      else break;
    }
    const wholeDigits = (point < 0 ? at : point) - first;
    const isSimple = wholeDigits === 1 || (wholeDigits > 1 && bytes[first] !== ZERO);
    if (
      !isSimple ||
      at - first > EXACT_DIGITS ||
      point === at - 1 ||
      at === bytes.length ||
      (bytes[at] | LOWER_CASE_BIT) === LOWER_E
    ) {
      return this.otherValue(block, start, index);
    }
    const size = point < 0 ? digits : digits / POWERS_OF_TEN[at - point - 1];
    this.values[index] = first === start ? size : -size;
    return at;
  }

  private otherValue({ latin1 }: Block, start: number, index: number): number {
    for (const [word, value] of WORDS) {
      if (!latin1.startsWith(word, start)) continue;
      this.values[index] = value;
      return start + word.length;
    }
    NUMBER.lastIndex = start;
    const match = NUMBER.exec(latin1);
    if (!match) return -1;
    const value = Number(match[0]);
    this.values[index] = match[1] || match[2] || Number.isSafeInteger(value) ? value : BigInt(match[0]);
    return NUMBER.lastIndex;
  }
}
