/** Finds the delimiter and the header of a CSV file among its first rows, below any title. */
import type { ReadOptions } from '../file-options.js';
import { Unreadable } from '../unreadable.js';
import { placesOf, showNames } from '../values/column-names.js';
import type { Block } from './block.js';
import { CsvRow, TOO_WIDE } from './csv-row.js';
import { BadHeader, mostRegular, regularity, type SampleRow, sampleTable, type Table } from './csv-sample.js';
import { byShape } from './csv-shape.js';
import { FIRST_PLACE, placeAfter } from './place.js';

export { BadHeader };

const DELIMITERS = ['\t', ';', ',', '|'];
const SEP_LINE = /^"?sep=([^\r\n])"?[,;\t]*(?=[\r\n])/i;

export interface Header {
  delimiter: string;
  names: string[];
  /** How many columns the first rows fill, if some of those at the end have no name. */
  filled?: number;
  /** How many of its cells are in quotes. */
  quotes?: number;
  /** The index of its line break, or of the first record if the file has no header. */
  end: number;
}

/** Undefined if the block has no rows, or too few to tell while more may come. */
export function findHeader(block: Block, start: number, options: ReadOptions, mayGrow: boolean): Header | undefined {
  const { header, columns } = options;
  const sep = SEP_LINE.exec(block.latin1.slice(start, start + 1024));
  const given = options.delimiter ?? sep?.[1];
  const from = typeof header === 'number' ? startOfLine(block, start, header) : start + (sep?.[0].length ?? 0);
  const tables = (given ? [given] : delimitersIn(block)).map((delimiter) => sampleTable(block, from, delimiter));
  const isEmpty = tables.some(({ rows }) => rows.length === 0);
  if (typeof header === 'number' && (isEmpty ? !mayGrow : tables.every(({ rows }) => rows[0].start > from))) {
    throw new BadHeader(`Line ${header} is empty or missing. Set header to the number of the header's line.`, from);
  }
  if (isEmpty) return undefined;
  if (typeof header === 'object') {
    return { delimiter: given ?? delimiterFor(header.length, tables), names: [...header], end: from };
  }

  const wanted = columns && Object.keys(columns);
  const candidates = header ? tables.map((table) => ({ ...table, rows: table.rows.slice(0, 1) })) : tables;
  const named = wanted && byNames(candidates, wanted);
  if (!named && mayGrow && tables[0].rows.length < 2) return undefined;
  const table = named ? tables[candidates.indexOf(named.table)] : wanted ? undefined : mostRegular(tables);
  const tooWide = tables.find(({ rows }) => rows[0].isTooWide);
  if (tooWide && !named && (!table || table === tooWide || regularity(table) === 0))
    throw new BadHeader(TOO_WIDE, from);
  if (!table) throw missingColumns(block, candidates, wanted!);

  const { rows } = table;
  const lineOf = (row: SampleRow): number => placeAfter(FIRST_PLACE, block, 0, row.start).line;
  const row = named?.row ?? (header || hasRowNames(rows[0], rows.slice(1)) ? rows[0] : byShape(table, lineOf));
  if (row.isTooWide) throw new BadHeader(TOO_WIDE, row.start);
  if (!wanted) checkEncoding(block, row);
  const below = rows.slice(rows.indexOf(row) + 1);
  const names = hasRowNames(row, below) ? ['', ...row.cells] : row.cells;
  const filled = Math.max(0, ...below.map(({ extent }) => (extent <= row.cells.length ? extent : 0)));
  const delimiter = names.length > 1 || given ? table.delimiter : '';
  const scanned = new CsvRow(table.delimiter);
  scanned.scan(block, row.start);
  return { delimiter, names, quotes: scanned.quotedCells(), end: row.end, ...(filled > row.extent && { filled }) };
}

/** Those that do not occur all give one column, so the first stands for the others. */
function delimitersIn({ latin1 }: Block): string[] {
  const absent = DELIMITERS.filter((delimiter) => !latin1.includes(delimiter));
  return DELIMITERS.filter((delimiter) => absent.indexOf(delimiter) <= 0);
}

/** The length of the block if it has no such line. */
function startOfLine(block: Block, start: number, line: number): number {
  for (let i = 1; i < line && start < block.bytes.length; i++) {
    const end = block.lineEnd(start);
    start = end + (block.latin1.startsWith('\r\n', end) ? 2 : 1);
  }
  return Math.min(start, block.bytes.length);
}

/** For a file with no header: the one that gives the most rows a cell for each name. */
function delimiterFor(names: number, tables: Table[]): string {
  if (names === 1) return '';
  const fits = ({ cells, extent, splitsQuotes }: SampleRow): boolean =>
    extent <= names && cells.length >= names && !splitsQuotes;
  const counts = tables.map(({ rows }) => rows.filter(fits).length);
  const best = mostRegular(tables.filter((_, i) => counts[i] === Math.max(...counts)));
  if (best.rows.some(({ cells }) => cells.length > 1)) return best.delimiter;
  throw new BadHeader(
    `No comma, semicolon, tab or pipe parts it into ${names} cells. Set delimiter.`,
    best.rows[0].start,
  );
}

/** R quotes its names, and numbers the rows in a first column that it leaves out of the header. */
function hasRowNames({ cells, quoted }: SampleRow, below: SampleRow[]): boolean {
  const isNumbered = (row: SampleRow): boolean =>
    row.cells.length === cells.length + 1 && row.quoted > 0 && /^[1-9]\d*$/.test(row.cells[0]);
  if (quoted < cells.length || !below.every(isNumbered) || !below.some(({ extent }) => extent > cells.length))
    return false;
  // A program that quotes every cell may as well have added a column at the end.
  const isSparing = below.some((row) => row.quoted < row.cells.length);
  return isSparing && new Set(below.map((row) => row.cells[0])).size === below.length;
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
      if (isBetter && !row.splitsQuotes && wanted.every((name) => placesOf(name, row.cells).length > 0))
        best = { table, row };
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
    `The header has no column ${showNames(missingFrom(closest))}. It has ${showNames(closest.cells)}. ${remedy} ` +
      'If the file has no header, set header to a list of names.',
    closest.start,
  );
}

function checkEncoding(block: Block, row: SampleRow): void {
  try {
    block.text(row.start, row.end);
  } catch (problem) {
    throw problem instanceof Unreadable ? new BadHeader(problem.reason, row.start) : problem;
  }
}
