/** Catches a spreadsheet's row of totals, which would otherwise be counted as one more record. */
import { Unreadable } from '../unreadable.js';
import type { Column } from '../values/columns.js';
import type { Block } from './block.js';
import type { CsvRow } from './csv-row.js';

const LABEL = /^(?:(?:grand )?total[se]?|sum(?:me)?|gesamt(?:summe|ergebnis)?|totaal):?$/i;
/** The cells above may have been rounded for display. */
const TOLERANCE = 1e-4;

/** A label alone proves nothing, as a firm may be called Total. A number that is its column's sum as well does. */
export class RunningTotals {
  private readonly numeric: number[];
  /** The count of records, and then the sum of each numeric column. */
  private readonly totals: Float64Array;

  constructor(columns: readonly Column[], stored: readonly number[] | undefined) {
    this.numeric = columns.flatMap(({ type }, index) => (type === 'number' ? [index] : []));
    this.totals = new Float64Array(this.numeric.length + 1);
    if (stored?.length === this.totals.length) this.totals.set(stored);
  }

  snapshot(): number[] {
    return [...this.totals];
  }

  /** Throws `Unreadable` at a row of totals. */
  add(values: readonly unknown[], block: Block, row: CsvRow): void {
    const { numeric, totals } = this;
    for (let i = 0; i < numeric.length; i++) {
      const value = (values[numeric[i]] ?? 0) as number;
      if (Math.abs(value - totals[i + 1]) < Math.abs(value) * TOLERANCE && totals[0] > 1 && hasLabel(block, row)) {
        throw new Unreadable('This row holds the totals of the rows above it, and is not a record. Remove it.');
      }
    }
    for (let i = 0; i < numeric.length; i++) totals[i + 1] += (values[numeric[i]] ?? 0) as number;
    totals[0]++;
  }
}

function hasLabel({ latin1 }: Block, { starts, ends, count }: CsvRow): boolean {
  return starts.slice(0, count).some((start, i) => LABEL.test(latin1.slice(start, ends[i])));
}
