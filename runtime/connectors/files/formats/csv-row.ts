/** Finds the cells of one CSV row, without making strings of them. */
import { MAX_VALUE_BYTES } from '../../../../actors/checks/limits.js';
import { type Block, CR, LF, QUOTE, RECORD_LIMIT, SPACE, TAB } from './block.js';

const LONG_CELL = 2 ** 16;
export const MAX_CELLS = 65_536;
export const TOO_WIDE = 'The row is past the limit of 65,536 cells. Split it, or set delimiter or format.';

/** Reused from row to row. */
export class CsvRow {
  count = 0;
  /** Each cell's bytes, inside its quotes or without the spaces around it. */
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  /** What is wrong with the cell after the last, if anything. */
  fault: string | undefined;
  faultAt = 0;
  readonly quoted: boolean[] = [];
  private readonly delimiter: number;

  /** A file of one column has the empty string for a delimiter. */
  constructor(delimiter: string) {
    this.delimiter = delimiter ? delimiter.charCodeAt(0) : -1;
  }

  get isTooWide(): boolean {
    return this.fault === TOO_WIDE;
  }

  /**
   * Returns the index of the row's line break, or -1 if it has none yet. A row with a faulty quote ends on the line
   * where the quote opened, so that it swallows no rows after it.
   */
  scan(block: Block, start: number): number {
    const { bytes } = block;
    const { length } = bytes;
    const { delimiter } = this;
    this.count = 0;
    this.fault = undefined;
    for (let i = start; ; i++) {
      i = this.skipSpaces(bytes, i);
      let from = i;
      let to = -1;
      if (i < length && bytes[i] === QUOTE) {
        const close = closingQuote(block, i);
        if (close < 0) {
          if (block.final) return this.refuse(block, i, 'This quote is never closed.');
          return length - start > MAX_VALUE_BYTES
            ? this.refuse(block, i, `This quote is not closed within ${RECORD_LIMIT}.`)
            : -1;
        }
        const next = this.skipSpaces(bytes, close + 1);
        if (next === length || bytes[next] === delimiter || bytes[next] === LF || bytes[next] === CR) {
          from = i + 1;
          to = close;
          i = next;
        } else if (delimiter !== TAB) {
          // Many programs write TSV with no quoting at all, so there such a quote is text.
          return this.refuse(block, i, 'This quote is not closed at the end of a cell.');
        }
      }
      const isQuoted = to >= 0;
      if (to < 0) {
        for (; i < length; i++) {
          const byte = bytes[i];
          if (byte === delimiter || byte === LF || byte === CR) break;
        }
        for (to = i; to > from && (bytes[to - 1] === SPACE || bytes[to - 1] === TAB);) to--;
      }
      if (this.count < MAX_CELLS) {
        this.quoted[this.count] = isQuoted;
        this.starts[this.count] = from;
        this.ends[this.count++] = to;
      } else if (!this.fault) {
        // The scan goes on, since a quoted cell may hold a line break.
        this.fault = TOO_WIDE;
        this.faultAt = from;
      }
      if (i === length) return block.final ? i : -1;
      if (bytes[i] !== delimiter) return i;
    }
  }

  /** Throws `Unreadable`. */
  cell(block: Block, index: number): string {
    if (index >= this.count) return '';
    const text = block.text(this.starts[index], this.ends[index]);
    return this.quoted[index] ? unescapeQuotes(text) : text;
  }

  /** The count of cells up to the last that is not empty. */
  extent(): number {
    let { count } = this;
    while (count > 0 && this.starts[count - 1] === this.ends[count - 1]) count--;
    return count;
  }

  quotedCells(): number {
    return this.quoted.slice(0, this.count).filter(Boolean).length;
  }

  /** For a row with no text: `""` or `"",,` is a record of empty cells. Spreadsheets quote none of a blank row, or all. */
  isEmptyRecord(): boolean {
    return this.quoted[0] && this.quotedCells() === 1;
  }

  private skipSpaces(bytes: Buffer, i: number): number {
    while (i < bytes.length && (bytes[i] === SPACE || bytes[i] === TAB) && bytes[i] !== this.delimiter) i++;
    return i;
  }

  private refuse(block: Block, quote: number, fault: string): number {
    this.fault = `${fault} Close it, and write each quote inside a quoted cell twice.`;
    this.faultAt = quote;
    const end = block.lineEnd(quote);
    return end < block.bytes.length || block.final ? end : -1;
  }
}

export function unescapeQuotes(text: string): string {
  if (!text.includes('"')) return text;
  if (text.length < LONG_CELL) return text.replaceAll('""', '"');
  // `replaceAll` holds some 30 bytes for each match, which for one cell can be more than the heap.
  const units = Buffer.from(text, 'utf16le');
  let length = 0;
  for (let i = 0; i < text.length; i++) {
    length = units.writeUInt16LE(text.charCodeAt(i), length);
    if (text.charCodeAt(i) === QUOTE && text.charCodeAt(i + 1) === QUOTE) i++;
  }
  return units.toString('utf16le', 0, length);
}

function closingQuote({ bytes, latin1 }: Block, opening: number): number {
  let i = latin1.indexOf('"', opening + 1);
  while (i >= 0 && i + 1 < bytes.length && bytes[i + 1] === QUOTE) i = latin1.indexOf('"', i + 2);
  return i;
}
