/** Refuses JSON that `JSON.parse` would turn into far more memory than its text takes. */
import { MAX_DEPTH } from '../../../../actors/checks/limits.js';
import { BACKSLASH, QUOTE } from './block.js';

/** Objects, arrays and fields. A few bytes of text make one of a hundred, and this many still fit a heap of 256 MB. */
const MAX_PARTS = 2 ** 20;

/** The limit that `text` is past, if any. O(length), but only a search for brackets unless there are many. */
export function limitPassed(text: string): string | undefined {
  if (text.length <= MAX_DEPTH) return undefined;
  if (text.length <= MAX_PARTS && countUpTo(text, '[') + countUpTo(text, '{') <= MAX_DEPTH) return undefined;
  let depth = 0;
  let parts = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === QUOTE) {
      for (i++; i < text.length && text.charCodeAt(i) !== QUOTE; i++) if (text.charCodeAt(i) === BACKSLASH) i++;
    } else if (code === 0x5b || code === 0x7b) {
      if (++depth > MAX_DEPTH) return `the limit of ${MAX_DEPTH} levels of nesting`;
      parts++;
    } else if (code === 0x3a) {
      parts++;
    } else if (code === 0x5d || code === 0x7d) {
      depth--;
    }
  }
  return parts > MAX_PARTS ? 'the limit of 1,048,576 objects, arrays and fields' : undefined;
}

function countUpTo(text: string, bracket: string): number {
  let count = 0;
  for (let i = text.indexOf(bracket); i >= 0 && count <= MAX_DEPTH; i = text.indexOf(bracket, i + 1)) count++;
  return count;
}
