/** Like `aggregates.maxBy`, but it keeps every record that ties for the highest value, as queries 5 and 7 need. */
import type { Aggregate } from 'keyloom';

export function highest<T>(of: (record: T) => number): Aggregate<T, T[], T[]> {
  function add(record: T, best: T[]): T[] {
    if (best.length === 0 || of(record) > of(best[0])) return [record];
    if (of(record) === of(best[0])) best.push(record);
    return best;
  }
  return {
    createAccumulator: () => [],
    add,
    merge: (a, b) => b.reduce((best, record) => add(record, best), a),
    getResult: (best) => best,
    anyOrder: true,
  };
}
