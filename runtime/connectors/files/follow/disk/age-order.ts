/** Puts the rotated files of a log in the order in which they were written. */
import { dirname } from 'node:path';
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
  // A gzip that is older than its birth has been given the time of its original. Otherwise its time is that of packing.
  const hasOwnTime = (file: Sighting): boolean => !file.gzipped || file.bornMs === 0 || file.modifiedMs < file.bornMs;
  return hasOwnTime(low) && hasOwnTime(high) ? low.modifiedMs < high.modifiedMs : low.bornMs < high.bornMs;
}

function compare(a: readonly number[], b: readonly number[]): number {
  const differs = a.findIndex((part, i) => part !== b[i]);
  return differs < 0 ? 0 : a[differs] - b[differs];
}
