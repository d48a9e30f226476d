/** The rows of a CSV file below its header, as records. */
import { show } from '../../../../actors/checks/errors.js';
import { Unreadable } from '../unreadable.js';
import { placesOf, showNames } from '../values/column-names.js';
import type { Column } from '../values/columns.js';
import { Undecided } from '../values/conventions.js';
import { type RecordMaker, recordMaker } from '../values/record-maker.js';
import type { Block, Output, Parser } from './block.js';
import { CsvRow } from './csv-row.js';
import { mayBeTotal, RunningTotals, TOTALS_ROW } from './csv-totals.js';

/** Ends the text files of some old Windows programs. */
const CONTROL_Z = 26;

export interface CsvLayout {
  format: 'csv';
  delimiter: string;
  header: string[];
  /** See `Header`. */
  filled?: number;
  quotes?: number;
}

export class Csv implements Parser {
  private readonly row: CsvRow;
  /** For each field of a record, the index of its cell. */
  private readonly places: number[];
  private readonly header: readonly string[];
  private readonly headerQuotes: number | undefined;
  /** Without `columns`: a name for every column, also for those at the end that only a few rows fill. */
  private readonly allNames: readonly string[] | undefined;
  /** A shorter row lacks a cell that was asked for. */
  private readonly fewestCells: number;
  private readonly running: RunningTotals;
  private readonly make: RecordMaker;
  private readonly values: unknown[] = [];

  /** Throws `Unreadable` if the header lacks a column. */
  constructor(
    { delimiter, header, filled, quotes }: CsvLayout,
    private readonly columns: readonly Column[] | undefined,
    totals: readonly number[] | undefined,
  ) {
    this.header = header;
    this.headerQuotes = quotes;
    this.running = new RunningTotals(columns ?? [], totals);
    this.row = new CsvRow(delimiter);
    const named = header.findLastIndex((name) => name !== '') + 1;
    this.allNames = columns ? undefined : distinctNames(header);
    const names = columns?.map(({ name }) => name) ?? this.allNames!.slice(0, filled ?? named);
    this.places = names.map((name, place) => (columns ? placeInHeader(name, header) : place));
    this.fewestCells =
      columns?.reduce((most, { optional }, i) => (optional ? most : Math.max(most, this.places[i] + 1)), 0) ?? named;
    this.make = recordMaker(names);
  }

  get totals(): readonly number[] {
    return this.running.snapshot();
  }

  parse(block: Block, output: Output): number {
    const { length } = block.bytes;
    let start = 0;
    while (start < length) {
      const end = this.row.scan(block, start);
      if (end < 0) return start;
      if (end > start + (block.bytes[start] === CONTROL_Z ? 1 : 0)) this.readRow(block, start, end, output);
      start = end + 1;
    }
    return length;
  }

  private readRow(block: Block, start: number, end: number, output: Output): void {
    const { row, places, columns, values } = this;
    if (row.fault) {
      const problem = new Unreadable(row.fault);
      return output.bad({ problem, start, end, at: row.faultAt, column: this.label(row.count) });
    }
    const extent = row.extent();
    if (extent === 0 && !(row.count === this.header.length && row.isEmptyRecord())) return;
    let place = Math.min(row.count, this.header.length);
    try {
      if (extent > this.header.length || row.count < this.fewestCells) throw this.wrongWidth();
      if (this.repeatsHeader(block)) return;
      for (let i = 0; i < places.length; i++) {
        place = places[i];
        const cell = row.cell(block, place);
        values[i] = columns ? columns[i].convert(cell) : cell;
      }
      place = 0;
      this.running.add(values, block, row);
      const record = this.make(values) as Record<string, unknown>;
      if (this.allNames) {
        for (place = places.length; place < extent; place++) record[this.allNames[place]] = row.cell(block, place);
      }
      output.records.push(record);
    } catch (thrown) {
      if (!(thrown instanceof Unreadable)) throw thrown;
      const needsHint = thrown !== TOTALS_ROW && !(thrown instanceof Undecided) && mayBeTotal(block, row);
      const problem = needsHint ? new Unreadable(`${thrown.reason} If the row holds totals, remove it.`) : thrown;
      output.bad({ problem, start, end, at: place < row.count ? row.starts[place] : end, column: this.label(place) });
    }
  }

  /** As in files that were joined. The last name is tried first, since the first may follow a byte-order mark. */
  private repeatsHeader(block: Block): boolean {
    const { row, header } = this;
    if (header.length < 2 || row.count !== header.length) return false;
    for (let place = header.length - 1; place >= 0; place--) {
      if (row.ends[place] - row.starts[place] < header[place].length) return false;
      if (block.ascii && !block.latin1.startsWith(header[place], row.starts[place])) return false;
    }
    // So the sink marks a record that reads as its header does.
    if (row.quotedCells() - 1 === this.headerQuotes) return false;
    return header.every(
      (name, place) => block.decoding.decodeLoosely(block.bytes, row.starts[place], row.ends[place]).trim() === name,
    );
  }

  private wrongWidth(): Unreadable {
    const { count } = this.row;
    const remedy =
      count > this.header.length
        ? 'Put quotes around a cell that holds the delimiter, or set delimiter. If rows begin with row names, name that column.'
        : "Complete the row, or declare the last columns with '?' if rows may leave them out.";
    return new Unreadable(
      `The row has ${count} cell${count === 1 ? '' : 's'}, but the header has ${this.header.length}. ${remedy}`,
    );
  }

  private label(place: number): string {
    return `column ${place + 1}${this.header[place] ? ` (${show(this.header[place])})` : ''}`;
  }
}

function placeInHeader(name: string, header: readonly string[]): number {
  const places = placesOf(name, header);
  if (places.length === 1) return places[0];
  throw new Unreadable(
    places.length === 0
      ? `It has no column ${show(name)}. Its header has ${showNames(header)}. Correct columns or the header.`
      : `Columns ${places.map((place) => place + 1).join(' and ')} are each named ${show(name)}. Rename one of them.`,
  );
}

/** Gives a blank or repeated name a number, so that no cell is lost. */
function distinctNames(header: readonly string[]): string[] {
  const taken = new Set(header);
  const seen = new Set(['']);
  return header.map((name, place) => {
    let distinct = name;
    if (seen.has(name)) {
      for (distinct = `${name || 'column'}_${place + 1}`; taken.has(distinct);) distinct += '_';
    }
    seen.add(name);
    taken.add(distinct);
    return distinct;
  });
}
