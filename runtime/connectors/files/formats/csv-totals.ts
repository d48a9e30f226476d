/** Catches a spreadsheet's row of totals, which would otherwise be counted as one more record. */
import { Unreadable } from '../unreadable.js';
import type { Column } from '../values/columns.js';
import type { Block } from './block.js';
import type { CsvRow } from './csv-row.js';

const TOTAL = /^(?:total[se]?|sum(?:me)?|gesamt|totaal)(?: \(.*\)| for .*| g\S{1,2}n\S{1,2}rale?)?:?$/i;
/** Words that are no firm's name. */
const SURE_TOTAL =
  /^(?:(?:grand|sub|sous)[ -]?tota(?:l[se]?|al)|(?:zwischen|gesamt)(?:summe|ergebnis)|teilergebnis)(?::| .*)?$|\S sub-?total:?$/i;
/** As reports label a group's total, and as firms and products are named. */
const NAMED_TOTAL = /\S (?:total|ergebnis|summe):?$|^(?:total|summe) \S/i;
const MAX_LABEL_BYTES = 100;
/** Shares of a total: this near is the sum in any case, and that near if rounding for display explains it. */
const TOLERANCE = 1e-4;
const ROUNDING_TOLERANCE = 5e-3;
/** A sum with so many significant digits is no coincidence. */
const TELLING_DIGITS = 3;
/** In place of the count in `mark`: its row was given as a record, though it may have been the first subtotal. */
const DOUBTED = -1;

export const TOTALS_ROW = new Unreadable(
  'This row holds the totals of the rows above it, and is not a record. Remove it. ' +
    "If it is a record, declare its numbers as 'string' and convert them in the flow.",
);

/** A label alone proves nothing, as a firm may be called Total. A number that is its column's sum as well does. */
export class RunningTotals {
  private readonly numeric: number[];
  /** The count of records, and then the sum of each numeric column. */
  private readonly totals: Float64Array;
  /** `totals` as they were after the last row of totals. */
  private mark: Float64Array | undefined;

  constructor(columns: readonly Column[], stored: readonly number[] | undefined) {
    this.numeric = columns.flatMap(({ type }, index) => (type === 'number' ? [index] : []));
    const { length } = (this.totals = new Float64Array(this.numeric.length + 1));
    if (stored?.length === length || stored?.length === 2 * length) this.totals.set(stored.slice(0, length));
    if (stored?.length === 2 * length) this.mark = Float64Array.from(stored.slice(length));
  }

  snapshot(): number[] {
    return [...this.totals, ...(this.mark ?? [])];
  }

  /** Throws `Unreadable` at a row of totals. */
  add(values: readonly unknown[], block: Block, row: CsvRow): void {
    const { numeric, totals, mark } = this;
    const isDoubted = mark?.[0] === DOUBTED;
    let isNear = mark !== undefined && !isDoubted;
    for (let i = 0; i < numeric.length; i++) {
      const value = (values[numeric[i]] ?? 0) as number;
      const gap = value - totals[i + 1];
      const margin = Math.abs(value) * ROUNDING_TOLERANCE;
      if (Math.abs(gap) < margin) isNear = true;
      if (isDoubted && Math.min(Math.abs(gap + mark[i + 1]), Math.abs(gap + mark[i + 1] / 2)) < margin) isNear = true;
    }
    const verdict = isNear ? this.judge(values, labelsOf(block, row)) : 'record';
    if (verdict === 'totals') {
      this.mark = totals.slice();
      throw TOTALS_ROW;
    }
    for (let i = 0; i < numeric.length; i++) totals[i + 1] += (values[numeric[i]] ?? 0) as number;
    totals[0]++;
    if (verdict === 'doubted') (this.mark = totals.slice())[0] = DOUBTED;
  }

  private judge(values: readonly unknown[], labels: string[]): 'record' | 'doubted' | 'totals' {
    const [isSure, isPlain, isNamed] = [SURE_TOTAL, TOTAL, NAMED_TOTAL].map((form) => labels.some((l) => form.test(l)));
    if (!isSure && !isPlain && !isNamed) return 'record';
    const { totals, mark } = this;
    const sums = this.numeric.flatMap((index, i) => {
      const candidates = [totals[i + 1]];
      if (mark) candidates.push(totals[i + 1] - mark[i + 1]);
      // If the doubted row was a subtotal, all before it has been counted twice.
      if (mark?.[0] === DOUBTED) candidates.push(totals[i + 1] - mark[i + 1] / 2);
      const value = (values[index] ?? 0) as number;
      return candidates.some((sum) => isSum(value, sum, totals[0])) ? [value] : [];
    });
    // Once a file has shown totals, a sure label is enough: groups may nest, so that no sum kept here fits.
    if (sums.length === 0) return isSure && mark ? 'totals' : 'record';
    const hasSeveral = totals[0] > 1;
    if (isSure || (isPlain && hasSeveral)) return 'totals';
    if (!isNamed) return 'record';
    const digits = sums.reduce((count, sum) => count + sum.toExponential().replace(/e.*|\D/g, '').length, 0);
    return mark || (hasSeveral && digits >= TELLING_DIGITS) ? 'totals' : 'doubted';
  }
}

/** Each of `count` fractions, and their total, may be off by half of its last digit. Whole numbers are exact. */
function isSum(value: number, sum: number, count: number): boolean {
  const gap = Math.abs(value - sum);
  if (gap < Math.abs(value) * TOLERANCE) return true;
  const decimals = Math.max(...[value, sum].map((n) => String(+n.toPrecision(12)).split('.')[1]?.length ?? 0));
  return decimals > 0 && gap < Math.abs(value) * ROUNDING_TOLERANCE && gap <= (count + 1) / 2 / 10 ** decimals;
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
