/** Finds the delimiter and the header of a CSV file among its first rows, below any title. */
import { show } from '../../../../actors/checks/errors.js';
import type { ReadOptions } from '../file-options.js';
import { Unreadable } from '../unreadable.js';
import { placesOf, showNames } from '../values/columns.js';
import type { Block } from './block.js';
import { CsvRow } from './csv-row.js';

const DELIMITERS = ['\t', ';', ',', '|'];
const SEP_LINE = /^"?sep=([^\r\n])"?[,;\t]*(?=[\r\n])/i;
const SAMPLE_ROWS = 100;
const LOOKS_LIKE_DATA = /^[-+]?\d[\d\s.,:/TZ+-]*$/;

interface SampleRow {
  cells: string[];
  /** The count of cells up to the last that is not empty. */
  extent: number;
  start: number;
  end: number;
  afterBlank: boolean;
}

/** The first rows as one delimiter splits them, without the blank ones. */
interface Table {
  delimiter: string;
  rows: SampleRow[];
}

export interface Header {
  delimiter: string;
  names: string[];
  /** The index of its line break. */
  end: number;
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

/** Undefined if the block has no rows, or too few to tell while more may come. */
export function findHeader(block: Block, start: number, options: ReadOptions, mayGrow: boolean): Header | undefined {
  const sep = SEP_LINE.exec(block.latin1.slice(start, start + 1024));
  const given = options.delimiter ?? sep?.[1];
  const from = start + (sep?.[0].length ?? 0);
  const tables = (given ? [given] : DELIMITERS).map((delimiter) => sampleTable(block, from, delimiter));
  if (tables.some(({ rows }) => rows.length === 0)) return undefined;

  const wanted = options.columns && Object.keys(options.columns);
  let found = wanted && byNames(tables, wanted);
  if (!found) {
    if (mayGrow && tables[0].rows.length < 2) return undefined;
    if (wanted) throw missingColumns(block, tables, wanted);
    const table = mostRegular(tables);
    found = { table, row: byShape(table) };
  }
  const { table, row } = found;
  const delimiter = row.cells.length > 1 || given ? table.delimiter : '';
  if (!wanted) checkEncoding(block, row);
  return { delimiter, names: row.cells, end: row.end };
}

function sampleTable(block: Block, start: number, delimiter: string): Table {
  const row = new CsvRow(delimiter);
  const rows: SampleRow[] = [];
  let afterBlank = false;
  while (start < block.bytes.length && rows.length < SAMPLE_ROWS) {
    const end = block.final || block.lineEnd(start) < block.bytes.length ? row.scan(block, start) : -1;
    if (end < 0) break;
    const cell = (from: number, to: number): string =>
      block.decoding.decodeLoosely(block.bytes, from, to).replaceAll('""', '"').trim();
    const cells = row.fault
      ? [cell(start, end)]
      : row.starts.slice(0, row.count).map((from, i) => cell(from, row.ends[i]));
    const extent = cells.findLastIndex((text) => text !== '') + 1;
    if (extent > 0) rows.push({ cells, extent, start, end, afterBlank });
    afterBlank = extent === 0;
    start = end + (block.latin1.startsWith('\r\n', end) ? 2 : 1);
  }
  return { delimiter, rows };
}

/** The first row that names every column. A title may name a lone column too, but is narrower than the header. */
function byNames(tables: Table[], wanted: string[]): { table: Table; row: SampleRow } | undefined {
  // Separators after the last name count for less than a name.
  const width = ({ extent, cells }: SampleRow): number => extent + (cells.length > extent ? 0.5 : 0);
  let best: { table: Table; row: SampleRow } | undefined;
  for (const table of tables) {
    for (const row of table.rows) {
      const isRival = !best || wanted.length === 1 || row.start === best.row.start;
      const isBetter = !best || (isRival ? width(row) > width(best.row) : row.start < best.row.start);
      if (isBetter && wanted.every((name) => placesOf(name, row.cells).length > 0)) best = { table, row };
    }
  }
  return best;
}

function missingColumns(block: Block, tables: Table[], wanted: string[]): BadHeader {
  const missingFrom = (row: SampleRow): string[] => wanted.filter((name) => placesOf(name, row.cells).length === 0);
  const candidates = [...tables]
    .sort((a, b) => regularity(b) - regularity(a))
    .flatMap(({ rows }) => {
      const widest = Math.max(...rows.map(({ extent }) => extent));
      return [...rows.filter(({ extent }) => extent * 2 > widest), ...rows];
    });
  const closest = candidates.reduce((best, row) => (missingFrom(row).length < missingFrom(best).length ? row : best));
  checkEncoding(block, closest);
  const remedy =
    closest.cells.length === 1 ? 'Correct columns, or set delimiter or format.' : 'Correct columns or the header.';
  return new BadHeader(
    `The header has no column ${showNames(missingFrom(closest))}. It has ${showNames(closest.cells)}. ${remedy}`,
    closest.start,
  );
}

/** The delimiter that gives the most rows the same number of cells. */
function mostRegular(tables: Table[]): Table {
  const [best, second] = [...tables].sort((a, b) => regularity(b) - regularity(a));
  if (second && regularity(best) > 0 && regularity(second) === regularity(best) && best.delimiter !== '\t') {
    throw new BadHeader(
      `Its cells can be separated by ${show(best.delimiter)} or by ${show(second.delimiter)}. Set delimiter or columns.`,
      best.rows[0].start,
    );
  }
  return best;
}

/** How many rows have the usual number of cells, with that number to break a tie. Zero for a single column. */
function regularity({ rows }: Table): number {
  const width = commonest(rows.map(({ cells }) => cells.length).filter((count) => count > 1));
  const regular = rows.filter(({ cells }) => cells.length === width);
  if (regular.length === 0 || (rows[0].cells.length === 1 && regular.length * 2 < rows.length)) return 0;
  // Under a single name, rows such as 1,5 are numbers with a decimal comma.
  if (rows[0].cells.length === 1 && regular[0].cells.every((cell) => LOOKS_LIKE_DATA.test(cell))) return 0;
  return regular.length + 1 - 1 / width;
}

/** The first row that spans the table and is mostly filled. */
function byShape(table: Table): SampleRow {
  const { rows } = table;
  if (regularity(table) === 0) {
    // In a single column, a title shows only by the blank row below it, and by text where numbers should start.
    const hasTitle = rows.length > 2 && rows[1].afterBlank && !hasData(rows[1]) && hasData(rows[2]);
    return rows[hasTitle ? 1 : 0];
  }
  const width = Math.max(2, commonest(rows.map(({ extent }) => extent)));
  // The first cell is often blank, above an index.
  const spanning = rows.filter(
    ({ cells, extent }) => extent >= width && (cells.slice(1).filter(Boolean).length + 1) * 2 > extent,
  );
  const first = spanning[0] ?? rows[0];
  if (!hasData(first)) return first;
  const belowDetails = spanning.find((row) => !hasData(row));
  if (belowDetails?.afterBlank) return belowDetails;
  const above = rows[rows.indexOf(first) - 1];
  if (!above || first.afterBlank) return first;
  if (above.cells.length === first.cells.length && above.extent > 1 && !hasData(above)) return above;
  throw new BadHeader('This row can be the header or the first record. Give columns, to name the header.', first.start);
}

function hasData({ cells }: SampleRow): boolean {
  return cells.some((cell) => LOOKS_LIKE_DATA.test(cell));
}

/** The greatest of those that occur most often. */
function commonest(numbers: number[]): number {
  const count = (number: number): number => numbers.filter((other) => other === number).length;
  return [...new Set(numbers)].sort((a, b) => count(b) - count(a) || b - a)[0] ?? 0;
}

function checkEncoding(block: Block, row: SampleRow): void {
  try {
    block.text(row.start, row.end);
  } catch (problem) {
    throw problem instanceof Unreadable ? new BadHeader(problem.reason, row.start) : problem;
  }
}
