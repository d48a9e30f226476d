/** Catches a spreadsheet's row of totals, which would otherwise be counted as one more record. */
import { Unreadable } from '../unreadable.js';
import type { Column } from '../values/columns.js';
import type { Block } from './block.js';
import type { CsvRow } from './csv-row.js';

const TOTAL = /^(?:total[se]?|sum(?:me)?|gesamt|totaal):?$/i;
/** Words that are no firm's name. */
const SURE_TOTAL =
  /^(?:(?:grand|sub|sous)[ -]?tota(?:l[se]?|al)|(?:zwischen|gesamt)(?:summe|ergebnis)|teilergebnis)(?::| .*)?$/i;
/** As spreadsheets and reports label a group's total. */
const NAME_THEN_TOTAL = /\S (?:(?:sub-?)?total|ergebnis|summe):?$/i;
const TOTAL_THEN_NAME = /^(?:total|summe) \S/i;
const MAX_LABEL_BYTES = 100;
/** The cells above may have been rounded for display. */
const TOLERANCE = 1e-4;

export const TOTALS_ROW = new Unreadable(
  'This row holds the totals of the rows above it, and is not a record. Remove it.',
);

/** A label alone proves nothing, as a firm may be called Total. A number that is its column's sum as well does. */
export class RunningTotals {
  private readonly numeric: number[];
  /** The count of records, and then the sum of each numeric column. */
  private readonly totals: Float64Array;
  /** `totals` as they were at the last row of totals. */
  private atLastTotal: Float64Array | undefined;

  constructor(columns: readonly Column[], stored: readonly number[] | undefined) {
    this.numeric = columns.flatMap(({ type }, index) => (type === 'number' ? [index] : []));
    const { length } = (this.totals = new Float64Array(this.numeric.length + 1));
    if (stored?.length === length || stored?.length === 2 * length) this.totals.set(stored.slice(0, length));
    if (stored?.length === 2 * length) this.atLastTotal = Float64Array.from(stored.slice(length));
  }

  snapshot(): number[] {
    return [...this.totals, ...(this.atLastTotal ?? [])];
  }

  /** Throws `Unreadable` at a row of totals. */
  add(values: readonly unknown[], block: Block, row: CsvRow): void {
    const { numeric, totals, atLastTotal } = this;
    let isSum = false;
    for (let i = 0; i < numeric.length; i++) {
      const value = (values[numeric[i]] ?? 0) as number;
      const margin = Math.abs(value) * TOLERANCE;
      if (Math.abs(value - totals[i + 1]) < margin) isSum = true;
      if (atLastTotal && Math.abs(value - totals[i + 1] + atLastTotal[i + 1]) < margin) isSum = true;
    }
    if ((isSum || atLastTotal) && labelsOf(block, row).some((label) => this.isTotal(label, isSum))) {
      this.atLastTotal = totals.slice();
      throw TOTALS_ROW;
    }
    for (let i = 0; i < numeric.length; i++) totals[i + 1] += (values[numeric[i]] ?? 0) as number;
    totals[0]++;
  }

  /** Once a file has shown totals, a sure label is enough: groups may nest, so that no sum kept here fits. */
  private isTotal(label: string, isSum: boolean): boolean {
    if (SURE_TOTAL.test(label)) return true;
    const hasSeveral = this.totals[0] > 1;
    return isSum && (NAME_THEN_TOTAL.test(label) || (hasSeveral && (TOTAL.test(label) || TOTAL_THEN_NAME.test(label))));
  }
}

/** For a row that is bad anyway, as a row of totals is when it leaves a date empty. */
export function mayBeTotal(block: Block, row: CsvRow): boolean {
  return labelsOf(block, row).some((label) => TOTAL.test(label) || SURE_TOTAL.test(label));
}

function labelsOf({ latin1 }: Block, { starts, ends, count }: CsvRow): string[] {
  return starts
    .slice(0, count)
    .map((start, i) => (ends[i] - start > MAX_LABEL_BYTES ? '' : latin1.slice(start, ends[i])));
}
