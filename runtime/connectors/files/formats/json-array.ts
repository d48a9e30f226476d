/** The items of a JSON array, or JSON objects one after another, over any number of lines. */
import { Unreadable } from '../unreadable.js';
import { BACKSLASH, type Block, COMMA, CR, LF, type Output, type Parser, QUOTE, SPACE } from './block.js';
import type { JsonRecords } from './json-records.js';

const OPEN_ARRAY = 91;
const CLOSE_ARRAY = 93;
const OPEN_OBJECT = 123;
const CLOSE_OBJECT = 125;

/** It stops after an item, never after the closing bracket, so a file saved again with more items can be resumed. */
export class JsonArray implements Parser {
  constructor(
    private readonly records: JsonRecords,
    public inArray: boolean,
  ) {}

  parse(block: Block, output: Output): number {
    const { bytes } = block;
    const refuse = (at: number, reason: string): number => {
      output.bad({ problem: new Unreadable(reason), start: at, end: at, at, fatal: true });
      return at;
    };
    let done = 0;
    let expected: 'array' | 'item' | 'comma' = this.inArray ? 'comma' : 'array';
    for (let i = 0; i < bytes.length;) {
      const byte = bytes[i];
      if (byte <= SPACE) {
        i++;
      } else if (expected !== 'array' && byte === CLOSE_ARRAY) {
        expected = 'array';
        i++;
      } else if (expected === 'comma' ? byte === COMMA : expected === 'array' && byte === OPEN_ARRAY) {
        expected = 'item';
        i++;
      } else if (expected === 'comma') {
        return refuse(i, 'This is not JSON: a comma or the end of the array must come here. Correct the file.');
      } else if (expected === 'array' && byte !== OPEN_OBJECT) {
        return refuse(i, 'This is not JSON: an array or an object must start here. Correct the file, or set format.');
      } else {
        const matchEnd = this.records.match(block, i);
        const end = matchEnd < 0 ? valueEnd(bytes, i) : matchEnd;
        if (end < 0) return block.final ? refuse(i, 'The file ends inside this record. Copy or save it again.') : done;
        if (matchEnd < 0) this.records.read(block, i, end, output);
        else output.records.push(this.records.matched);
        this.inArray = expected === 'item';
        if (this.inArray) expected = 'comma';
        done = i = end;
      }
    }
    if (!block.final || expected === 'array') return done;
    return refuse(bytes.length, 'The file ends before its array is closed. Copy or save it again.');
  }
}

/** The index after the value at `start`, or -1 if it does not end in `bytes`. Whether it is valid is left open. */
export function valueEnd(bytes: Buffer, start: number): number {
  let depth = 0;
  for (let i = start; i < bytes.length; i++) {
    const byte = bytes[i];
    if (byte === QUOTE) {
      // No string spans lines, so a missing quote spoils only its own record.
      for (i++; i < bytes.length && bytes[i] !== QUOTE && bytes[i] !== LF && bytes[i] !== CR; i++) {
        if (bytes[i] === BACKSLASH) i++;
      }
    } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      depth++;
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
      if (depth === 0 && i > start) return i;
      if (--depth <= 0) return i + 1;
    } else if (depth === 0 && byte === COMMA) {
      return i;
    }
  }
  return -1;
}
