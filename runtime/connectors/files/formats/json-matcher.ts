/**
 * Generates the code that reads JSON records of one shape. The bytes between the values become constants, and a value
 * that is a plain string or a small integer, as it was in the sample, is read in place. Only numbers enter the code.
 */
import { compileFunction } from '../values/record-maker.js';
import { BACKSLASH, type Block, QUOTE, SPACE } from './block.js';

/** What is wanted of a value. A number's text may say more than the number: 1.10 is not "1.1". */
export const Wanted = { nothing: 0, value: 1, numberAsText: 2 } as const;

/** V8 is slow to optimise a long function, or never does. So a shape past one of these is read by a loop. */
const MAX_VALUES = 32;
const MAX_GAP_BYTES = 2048;
/** So many digits stay a 32-bit integer. */
const SMALL_DIGITS = 9;

export interface ValueReader {
  readonly values: unknown[];
  readonly wanted: Uint8Array;
  /** Reads a value into `values`, and returns the index after it, or -1. */
  anyValue(block: Block, start: number, index: number): number;
}

/** Returns the index after the record at `at`, or -1. */
export type Matcher = (reader: ValueReader, block: Block, at: number) => number;

/** `gaps` are the bytes before each of the `samples`, and after the last. */
export function compileMatcher(gaps: readonly string[], samples: readonly string[]): Matcher | undefined {
  if (samples.length > MAX_VALUES || gaps.join('').length > MAX_GAP_BYTES) return loopingMatcher(gaps);
  const steps = samples.map((sample, index) => {
    const inPlace = sample.startsWith('"') ? stringCode(index) : /^-?\d{1,9}$/.test(sample) ? integerCode(index) : '';
    return `${gapCode(gaps[index], 1)}
      start = at;
      value: { ${inPlace} if ((at = reader.anyValue(block, start, ${index})) < 0) return -1; }`;
  });
  return compileFunction<Matcher>(
    'reader, block, at',
    `const { bytes, words, latin1, ascii } = block, { values, wanted } = reader, { length } = bytes;
    let start = 0, first = 0, byte = 0, size = 0;
    ${steps.join('\n')}
    ${gapCode(gaps[samples.length], 0)}
    return at;`,
  );
}

/** `after` more bytes must follow it. Its last word may overlap the one before, which spares comparing single bytes. */
function gapCode(gap: string, after: number): string {
  const bytes = Buffer.from(gap, 'latin1');
  const misses = [`at + ${bytes.length + after} > length`];
  if (bytes.length < 4) bytes.forEach((byte, offset) => misses.push(`bytes[at + ${offset}] !== ${byte}`));
  for (let next = 0; bytes.length >= 4 && next < bytes.length; next += 4) {
    const offset = Math.min(next, bytes.length - 4);
    misses.push(`words.getInt32(at + ${offset}, true) !== ${bytes.readInt32LE(offset)}`);
  }
  return `if (${misses.join(' || ')}) return -1; at += ${bytes.length};`;
}

/** It takes no escape. */
function stringCode(index: number): string {
  return `if (bytes[at] === ${QUOTE}) {
    do byte = ++at < length ? bytes[at] : 0;
    while (byte > ${QUOTE} ? byte !== ${BACKSLASH} : byte !== ${QUOTE} && byte >= ${SPACE});
    if (byte === ${QUOTE}) {
      if (!ascii) values[${index}] = block.text(start + 1, at);
      else if (wanted[${index}] !== ${Wanted.nothing}) values[${index}] = latin1.slice(start + 1, at);
      at++;
      break value;
    }
  }`;
}

/** It takes no leading zero, no -0, and only what is followed by a byte that cannot go on with a number. */
function integerCode(index: number): string {
  const [minus, point, zero, nine, lowerE] = Buffer.from('-.09e');
  return `first = at = bytes[at] === ${minus} ? at + 1 : at;
    for (size = 0; (byte = at < length ? bytes[at] : ${point}) >= ${zero} && byte <= ${nine}; at++) size = (size * 10 + byte - ${zero}) | 0;
    if (at > first && at - first <= ${SMALL_DIGITS} && byte !== ${point} && (byte | 32) !== ${lowerE} &&
        (bytes[first] !== ${zero} || at === start + 1) && wanted[${index}] !== ${Wanted.numberAsText}) {
      values[${index}] = first === start ? size : 0 - size;
      break value;
    }`;
}

function loopingMatcher(texts: readonly string[]): Matcher {
  const gaps = new DataView(Uint8Array.from(Buffer.from(texts.join(''), 'latin1')).buffer);
  let total = 0;
  const gapEnds = Int32Array.from(texts, (gap) => (total += gap.length));
  return (reader, block, at) => {
    const { bytes, words } = block;
    for (let index = 0, inGaps = 0; at >= 0; index++) {
      const gapEnd = gapEnds[index];
      if (at + gapEnd - inGaps > bytes.length) return -1;
      for (; inGaps + 4 <= gapEnd; inGaps += 4, at += 4) {
        if (words.getInt32(at, true) !== gaps.getInt32(inGaps, true)) return -1;
      }
      while (inGaps < gapEnd) if (bytes[at++] !== gaps.getUint8(inGaps++)) return -1;
      if (index === gapEnds.length - 1) return at;
      at = at === bytes.length ? -1 : reader.anyValue(block, at, index);
    }
    return -1;
  };
}
