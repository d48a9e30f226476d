/** What the dates of a file show about their order, when no single one of them settles it. */

export type DateOrder = 'dmy' | 'mdy' | 'ymd';
export const DATE_ORDERS: readonly DateOrder[] = ['dmy', 'mdy', 'ymd'];

/** The start of the day under each order in which the date can be read. */
export type Readings = Partial<Record<DateOrder, number>>;

/** Fewer dates may be sorted by chance. */
const TELLING_STEPS = 6;

interface Run {
  last: number;
  rises: number;
  falls: number;
}

export class OrderClues {
  /** Those in which every date so far can be read. */
  private orders = DATE_ORDERS;
  private readonly firsts = new Set<number>();
  private readonly thirds = new Set<number>();
  /** For each column and order: the last date, and how often dates have gone up and down. */
  private readonly runs = new Map<string, Record<DateOrder, Run>>();

  note(column: string, readings: Readings, first: number, third: number): void {
    const left = this.orders.filter((order) => order in readings);
    // It goes against the others, and will be a bad record.
    if (left.length === 0) return;
    this.orders = left;
    this.firsts.add(first);
    this.thirds.add(third);
    if (!this.runs.has(column)) this.runs.set(column, { dmy: newRun(), mdy: newRun(), ymd: newRun() });
    for (const order of left) {
      const run = this.runs.get(column)![order];
      if (readings[order]! > run.last) run.rises++;
      if (readings[order]! < run.last) run.falls++;
      run.last = readings[order]!;
    }
  }

  /** 15/03/24 has its year last if the first number takes more values than the last, as days do beside years. */
  verdict(): DateOrder | undefined {
    if (this.orders.length === 1) return this.orders[0];
    const yearLast = this.orders.filter((order) => order !== 'ymd');
    const isShown = yearLast.length === 1 && this.firsts.size > this.thirds.size;
    return isShown && !this.speaksForYearFirst(yearLast[0]) ? yearLast[0] : undefined;
  }

  allowsDayFirst(): boolean {
    return this.orders.includes('dmy') && !this.speaksForYearFirst('dmy');
  }

  private speaksForYearFirst(rival: DateOrder): boolean {
    if (!this.orders.includes('ymd')) return false;
    const count = (order: DateOrder, of: (run: Run) => number): number =>
      [...this.runs.values()].reduce((sum, runs) => sum + of(runs[order]), 0);
    const breaks = (order: DateOrder): number => count(order, ({ rises, falls }) => Math.min(rises, falls));
    // The firsts of the months of several years have more years than days, but are sorted only with the year last.
    const isLong = count(rival, ({ rises, falls }) => rises + falls) >= TELLING_STEPS;
    if (isLong && breaks(rival) * 4 < breaks('ymd')) return false;
    return this.thirds.size > this.firsts.size || (breaks('ymd') === 0 && breaks(rival) > 0);
  }
}

function newRun(): Run {
  return { last: NaN, rises: 0, falls: 0 };
}
