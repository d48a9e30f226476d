/**
 * Reads JSON records that differ from an earlier one only in their values, as most in a file do. It compares the bytes
 * between the values instead of parsing them, which is what lets the source outrun `JSON.parse`. Whatever it does not
 * match exactly is left to `JSON.parse`.
 */
import { compileMaker, type RecordMaker } from '../values/record-maker.js';
import { BACKSLASH, type Block, QUOTE, SPACE } from './block.js';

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

/** What is wanted of a value. A number's text may say more than the number: 1.10 is not "1.1". */
export const Wanted = { nothing: 0, value: 1, numberAsText: 2 } as const;

export class JsonTemplate {
  /** Those of the last match, in the order of the text. */
  readonly values: unknown[];
  /** By value. */
  readonly wanted: Uint8Array;
  /** The bytes before each value and after the last, one after another. */
  private readonly gaps: DataView;
  private readonly gapEnds: Int32Array;

  private constructor(
    gaps: readonly string[],
    readonly make: RecordMaker,
  ) {
    this.values = gaps.slice(1).map(() => null);
    this.wanted = new Uint8Array(this.values.length).fill(Wanted.value);
    this.gaps = new DataView(Uint8Array.from(Buffer.from(gaps.join(''), 'latin1')).buffer);
    let end = 0;
    this.gapEnds = Int32Array.from(gaps, (gap) => (end += gap.length));
  }

  /** The bytes must have passed `JSON.parse`: only that makes their names and brackets safe to use as code. */
  static of(block: Block, start: number, end: number): JsonTemplate | undefined {
    const text = block.latin1.slice(start, end).trimEnd();
    if (text.length > MAX_LEARNED_BYTES || !/^[{[]/.test(text)) return undefined;
    const gaps: string[] = [];
    let literal = '';
    let from = 0;
    for (const { 0: token, 1: colon, index } of text.matchAll(TOKEN)) {
      // In a literal this name would set the prototype.
      if (colon && (token.includes('__proto__') || token.includes('\\'))) return undefined;
      if (colon) continue;
      literal += `${block.text(start + from, start + index)}values[${gaps.length}]`;
      gaps.push(text.slice(from, index));
      from = index + token.length;
    }
    literal += block.text(start + from, start + text.length);
    gaps.push(text.slice(from));
    const make = gaps.length <= MAX_VALUES ? compileMaker(literal) : undefined;
    return make && new JsonTemplate(gaps, make);
  }

  /** The index after the record at `start`, or -1 if it has another shape or is not whole. Throws `Unreadable`. */
  match(block: Block, start: number): number {
    const { bytes, words } = block;
    const { length } = bytes;
    const { gaps, gapEnds, values, wanted } = this;
    let at = start;
    let inGaps = 0;
    for (let index = 0; ; index++) {
      const gapEnd = gapEnds[index];
      const end = at + gapEnd - inGaps;
      if (end > length) return -1;
      if (end - at < 4) {
        while (at < end) if (bytes[at++] !== gaps.getUint8(inGaps++)) return -1;
      } else {
        for (; at + 4 < end; inGaps += 4, at += 4) {
          if (words.getInt32(at, true) !== gaps.getInt32(inGaps, true)) return -1;
        }
        // The last word may overlap the one before, which spares comparing single bytes.
        if (words.getInt32(end - 4, true) !== gaps.getInt32(gapEnd - 4, true)) return -1;
      }
      if (index === values.length) return end;
      if (end === length) return -1;
      inGaps = gapEnd;
      if (bytes[end] === QUOTE) at = this.string(block, end + 1, index);
      else if (wanted[index] === Wanted.numberAsText) at = this.numberAsText(block, end, index);
      else at = this.number(block, end, index);
      if (at < 0) return -1;
    }
  }

  private string(block: Block, start: number, index: number): number {
    const { bytes } = block;
    for (let at = start, { length } = bytes; at < length; at++) {
      const byte = bytes[at];
      // Digits, letters and most else.
      if (byte > QUOTE && byte !== BACKSLASH) continue;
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
