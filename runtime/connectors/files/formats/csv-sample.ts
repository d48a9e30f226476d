/** The first rows of a CSV file as each delimiter would split them, and which delimiter does it best. */
import { show } from '../../../../actors/checks/errors.js';
import { Unreadable } from '../unreadable.js';
import type { Block } from './block.js';
import { CsvRow, MAX_CELLS, unescapeQuotes } from './csv-row.js';

const SAMPLE_ROWS = 100;
/** Bounds the memory of a sample of very wide rows. */
const SAMPLE_CELLS = 4 * MAX_CELLS;
const OPENS_QUOTE = /[,;|\t] *"[^"]*$/;

export const LOOKS_LIKE_DATA = /^[-+]?\d[\d\s.,:/TZ+-]*$/;

export interface SampleRow {
  cells: string[];
  /** The count of cells up to the last that is not empty. */
  extent: number;
  /** The count of cells before the first that is not in quotes. */
  quoted: number;
  start: number;
  end: number;
  afterBlank: boolean;
  /** It was split inside what another delimiter would take for a quoted cell. */
  splitsQuotes: boolean;
  /** A space follows its first delimiter, as in a title. */
  isProse: boolean;
  isTooWide: boolean;
}

/** Without the blank rows. */
export interface Table {
  delimiter: string;
  rows: SampleRow[];
}

/** A problem with the header that starts at byte `at`. */
export class BadHeader extends Unreadable {
  constructor(
    reason: string,
    readonly at: number,
  ) {
    super(reason);
  }
}

export function sampleTable(block: Block, start: number, delimiter: string): Table {
  const row = new CsvRow(delimiter);
  const rows: SampleRow[] = [];
  let afterBlank = false;
  for (let cellCount = 0; start < block.bytes.length && rows.length < SAMPLE_ROWS && cellCount < SAMPLE_CELLS;) {
    const end = block.final || block.lineEnd(start) < block.bytes.length ? row.scan(block, start) : -1;
    if (end < 0) break;
    const cell = (from: number, to: number): string => block.decoding.decodeLoosely(block.bytes, from, to);
    const cells = row.fault
      ? [cell(start, row.isTooWide ? start + 1024 : end).trim() || delimiter]
      : row.starts.slice(0, row.count).map((from, i) => unescapeQuotes(cell(from, row.ends[i])).trim());
    const extent = cells.findLastIndex((text) => text !== '') + 1;
    if (extent > 0) {
      const unquoted = cells.findIndex((_, i) => !row.quoted[i]);
      const splitsQuotes = cells.some(
        (text, i) => !row.quoted[i] && i < extent - 1 && text.includes('"') && OPENS_QUOTE.test(text),
      );
      const quoted = unquoted < 0 ? cells.length : unquoted;
      const isProse = block.latin1.startsWith(`${delimiter} `, row.ends[0]);
      rows.push({ cells, extent, quoted, start, end, afterBlank, splitsQuotes, isProse, isTooWide: row.isTooWide });
      cellCount += cells.length;
    }
    afterBlank = extent === 0 && !row.isEmptyRecord();
    start = end + (block.latin1.startsWith('\r\n', end) ? 2 : 1);
  }
  return { delimiter, rows };
}

/** The delimiter that gives the most rows the same number of cells. */
export function mostRegular(tables: Table[]): Table {
  const scores = new Map(tables.map((table) => [table, regularity(table)]));
  const [best, second] = [...tables].sort((a, b) => scores.get(b)! - scores.get(a)!);
  if (scores.get(best)! > 0 && scores.get(second) === scores.get(best) && best.delimiter !== '\t') {
    throw new BadHeader(
      `Its cells can be separated by ${show(best.delimiter)} or by ${show(second.delimiter)}. Set delimiter.`,
      best.rows[0].start,
    );
  }
  return best;
}

/** How many rows have the usual number of cells, with that number to break a tie. Zero for a single column. */
export function regularity({ rows }: Table): number {
  const width = commonest(rows.map(({ cells }) => cells.length).filter((count) => count > 1));
  const regular = rows.filter(({ cells, splitsQuotes }) => cells.length === width && !splitsQuotes);
  if (regular.length === 0 || (rows[0].cells.length === 1 && regular.length * 2 < rows.length)) return 0;
  // Under a single name, rows such as 1,5 are numbers with a decimal comma.
  if (rows[0].cells.length === 1 && regular[0].cells.every((cell) => LOOKS_LIKE_DATA.test(cell))) return 0;
  return regular.length + 1 - 1 / width;
}

/** The greatest of those that occur most often. */
export function commonest(numbers: number[]): number {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts.keys()].sort((a, b) => counts.get(b)! - counts.get(a)! || b - a)[0] ?? 0;
}
