/** Puts the rotated files of a log in the order in which they were written. */
import { dirname } from 'node:path';
import { KeyloomError } from '../../../../../actors/checks/errors.js';
import { numbersOf, shapeOf } from './names.js';
import type { Sighting } from './sighting.js';

/** A first number from here on is a date or a time, and grows with it. */
const LOWEST_DATE = 1900;

/**
 * Oldest first. Names come before times, which copying and compressing may change. `older` is a file that is known to be
 * older than all of them. Each file's `head` must have been read.
 */
export function oldestFirst(live: string, files: readonly Sighting[], older?: Sighting): Sighting[] {
  const byTime = files.toSorted((a, b) => a.modifiedMs - b.modifiedMs || a.bornMs - b.bornMs);
  if (!isOneSeries(live, files)) return byTime;
  const numbers = new Map(files.map((file) => [file, numbersOf(live, file.path)]));
  const dated = byYearLast(byTime, numbers);
  if (dated) return dated;
  const rising = byTime.sort((a, b) => compare(numbers.get(a)!, numbers.get(b)!));
  if (numbers.get(rising[0])![0] >= LOWEST_DATE) return rising;
  if (older && isOneSeries(live, [older, rising[0]])) {
    const from = numbersOf(live, older.path);
    const above = rising.filter((file) => compare(numbers.get(file)!, from) > 0);
    const below = rising.slice(0, rising.length - above.length);
    // Numbers on both sides have gone round a ring.
    return above.length > 0 ? [...above, ...below] : below.reverse();
  }
  return countsUp(rising) ? rising : rising.reverse();
}

/** For dates that end in the year. The day or the month may come first: where that matters, the times say which. */
function byYearLast(byTime: Sighting[], numbers: ReadonlyMap<Sighting, number[]>): Sighting[] | undefined {
  const parts = new Map(byTime.map((file) => [file, splitDate(numbers.get(file)!)]));
  const orders = [0, 1].flatMap((monthAt) => {
    const dateOf = (file: Sighting, date = parts.get(file)!): number[] => [
      date[2],
      date[monthAt],
      date[1 - monthAt],
      ...date.slice(3),
    ];
    const isDate = ([year, month, day]: number[]): boolean =>
      year < 2100 && month >= 1 && month <= 12 && day >= 1 && day <= 31;
    return byTime.every((file) => isDate(dateOf(file)))
      ? [byTime.toSorted((a, b) => compare(dateOf(a), dateOf(b)))]
      : [];
  });
  const areSame = (a: Sighting[], b: Sighting[]): boolean => a.every((file, i) => file === b[i]);
  if (orders.some((order) => areSame(order, byTime))) return byTime;
  if (orders.length === 0 || byTime.some((file) => parts.get(file)![2] < LOWEST_DATE)) return undefined;
  if (areSame(orders[0], orders.at(-1)!)) return orders[0];
  throw new KeyloomError(
    'SOURCE_CANNOT_RESUME',
    `The dates in names such as ${byTime[0].path} may start with the day or with the month, and the times of the files ` +
      'fit neither. Touch the files from the oldest to the newest, and start again.',
  );
}

/** 01022024 is three numbers. */
function splitDate(numbers: number[]): number[] {
  const [first, ...rest] = numbers;
  return first < 1e6 || first % 1e4 < LOWEST_DATE
    ? numbers
    : [Math.floor(first / 1e6), Math.floor(first / 1e4) % 100, first % 1e4, ...rest];
}

/** Whether `file` is named as `rotated` is, but for its numbers, and is no older. */
export function isRotatedAfter(rotated: Sighting, file: Sighting): boolean {
  const isAlike = dirname(file.path) === dirname(rotated.path) && shapeOf(file.path) === shapeOf(rotated.path);
  return isAlike && file.modifiedMs >= rotated.modifiedMs;
}

/** Whether their names have one form and differ in their numbers. */
export function isOneSeries(live: string, files: readonly Sighting[]): boolean {
  const kinds = files.map(({ path }) => {
    const [first] = numbersOf(live, path);
    return first === undefined ? undefined : `${shapeOf(path)}${first >= LOWEST_DATE}`;
  });
  return kinds[0] !== undefined && kinds.every((kind) => kind === kinds[0]);
}

/** Most programs give the oldest file the highest number, so it takes evidence. Old files are compressed first. */
function countsUp(rising: readonly Sighting[]): boolean {
  const [low, high] = [rising[0], rising[rising.length - 1]];
  if (low.gzipped !== high.gzipped) return low.gzipped;
  return hasOwnTime(low) && hasOwnTime(high) ? low.modifiedMs < high.modifiedMs : low.bornMs < high.bornMs;
}

/** A gzip that is older than its birth has been given the time of its original. Otherwise its time is that of packing. */
export function hasOwnTime(file: Sighting): boolean {
  return !file.gzipped || file.bornMs === 0 || file.modifiedMs < file.bornMs;
}

function compare(a: readonly number[], b: readonly number[]): number {
  const differs = a.findIndex((part, i) => part !== b[i]);
  return differs < 0 ? 0 : a[differs] - b[differs];
}
