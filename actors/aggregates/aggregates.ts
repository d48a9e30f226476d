/** The ready-made aggregates. Each refuses a bad record before it has changed anything. */
import { KeyloomError } from '../checks/errors.js';
import { checkFunction, checkInteger } from '../checks/options.js';
import { type Key, keyText } from '../keys.js';
import type { Aggregate } from '../state/handles.js';
import { all } from './all.js';
import { admits, type Highest, nodesOf, offer } from './highest.js';
import { amountFrom, badValue, gentle, measured, rankFrom } from './measured.js';

/** For windows and `aggregatingState`. All are `anyOrder`. Among equals, `minBy`, `maxBy` and `top` may keep any. */
export const aggregates = {
  count<In>(...none: []): Aggregate<In, number, number> {
    if (none.length > 0) {
      throw new KeyloomError(
        'BAD_OPTION',
        'aggregates.count takes no argument, and counts all records. To count some, use aggregates.sum((record) => (… ? 1 : 0)).',
      );
    }
    return ofNumbers(() => 1, 0, plus);
  },

  sum<In>(of: (record: In) => number): Aggregate<In, number, number> {
    return ofNumbers(amountFrom('sum', of), 0, plus);
  },

  mean<In>(of: (record: In) => number): Aggregate<In, Mean, number> {
    return measured({
      createAccumulator: (): Mean => ({ sum: 0, count: 0 }),
      measure: amountFrom('mean', of),
      fold(amount: number, mean) {
        mean.sum += amount;
        mean.count++;
        return mean;
      },
      merge: gentle((a: Mean, b: Mean) => ({ sum: a.sum + b.sum, count: a.count + b.count })),
      getResult: ({ sum, count }) => sum / count,
    });
  },

  min<In>(of: (record: In) => number): Aggregate<In, number, number> {
    return ofNumbers(rankFrom('min', of), Infinity, (a, b) => Math.min(a, b));
  },

  max<In>(of: (record: In) => number): Aggregate<In, number, number> {
    return ofNumbers(rankFrom('max', of), -Infinity, (a, b) => Math.max(a, b));
  },

  /** The record with the lowest value. */
  minBy<In>(of: (record: In) => number): Aggregate<In, unknown, In> {
    return bestRecord(rankFrom('minBy', of), -1);
  },

  /** The record with the highest value. */
  maxBy<In>(of: (record: In) => number): Aggregate<In, unknown, In> {
    return bestRecord(rankFrom('maxBy', of), 1);
  },

  /** The `n` highest records, the highest first. */
  top<In>(n: number, by: (record: In) => number): Aggregate<In, unknown, In[]> {
    checkInteger('The first argument of aggregates.top', n, 1);
    return measured({
      createAccumulator: (): Highest<In> => ({ size: 0, root: null }),
      measure: rankFrom('top', by),
      fold: (rank: number, kept, record, keep) => (admits(kept, n, rank) ? offer(kept, n, rank, keep(record)) : kept),
      merge: gentle((a: Highest<In>, b: Highest<In>) =>
        a.size === 0 ? b : nodesOf(b).reduce((kept, node) => offer(kept, n, node[0], node[1]), a),
      ),
      // An earlier run may have kept more.
      getResult: (kept) =>
        nodesOf(kept)
          .sort((a, b) => b[0] - a[0] || 0)
          .slice(0, n)
          .map((node) => node[1]),
    });
  },

  /** How many different values, exactly. They are compared as keys are, so `7` and `'7'` are one. */
  distinct<In>(of: (record: In) => Key): Aggregate<In, unknown, number> {
    checkFunction('What aggregates.distinct is given to read a record', of);
    return measured({
      createAccumulator: () => new Set<string | number>(),
      measure(record: In) {
        const value = of(record);
        if (typeof value === 'number' && (value | 0) === value) return value | 0;
        const isKey =
          typeof value === 'string' ? value.isWellFormed() : typeof value === 'bigint' || Number.isFinite(value);
        if (isKey) return memberFor(keyText(value));
        throw badValue('distinct', 'a well-formed string, a finite number or a bigint', value);
      },
      fold(member, seen) {
        if (typeof member === 'number' || member.length < MIN_VIEW_CHARS) return seen.add(member);
        // A piece of a long text would keep all of it alive, and `join` builds a new one.
        return seen.has(member) ? seen : seen.add([member[0], member.slice(1)].join(''));
      },
      merge(a, b) {
        const [larger, smaller] = a.size < b.size ? [b, a] : [a, b];
        for (const member of smaller) larger.add(member);
        return larger;
      },
      getResult: (seen) => seen.size,
    });
  },

  /** Several at once. It has `merge` if all of them do, and is `anyOrder` if all of them are. */
  all,
};

type Mean = { sum: number; count: number };
type Best<In> = { readonly rank: number; readonly record: In } | null;

/** From this length on, V8 makes a substring a view of its parent. */
const MIN_VIEW_CHARS = 13;

const plus = (a: number, b: number): number => a + b;

/** An integer of 32 bits is kept as a number, which takes no memory of its own and needs no text to be made. */
function memberFor(text: string): string | number {
  if (!(text.length <= 11 && text.charCodeAt(0) <= 0x39)) return text;
  const number = Number(text) | 0;
  return String(number) === text ? number : text;
}

function ofNumbers<In>(
  measure: (record: In) => number,
  empty: number,
  combine: (a: number, b: number) => number,
): Aggregate<In, number, number> {
  return measured({
    createAccumulator: () => empty,
    measure,
    fold: combine,
    merge: gentle(combine),
    getResult: (n) => n,
  });
}

/** A better record makes a new accumulator, so that state checks and copies it. */
function bestRecord<In>(measure: (record: In) => number, sign: 1 | -1): Aggregate<In, Best<In>, In> {
  const beats = (rank: number, best: Best<In>): boolean => !best || sign * rank > sign * best.rank;
  return measured({
    createAccumulator: (): Best<In> => null,
    measure,
    fold: (rank, best, record, keep) => (beats(rank, best) ? { rank, record: keep(record) } : best),
    merge: gentle((a: Best<In>, b: Best<In>) => (b && beats(b.rank, a) ? b : a)),
    getResult: (best) => best?.record as In,
  });
}
