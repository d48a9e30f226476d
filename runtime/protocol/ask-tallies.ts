/** How long asks took and how many failed, by the actor and command that was asked. Whoever asks keeps the tallies. */

/** The upper bounds of all buckets but the last, which has none. Each includes its bound. */
export const ASK_BOUNDS_MS: readonly number[] = [
  0.1, 0.25, 0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 30_000,
];

export interface AskTally {
  errors: number;
  totalMs: number;
  /** How many asks ended in each bucket, failed ones too. */
  readonly buckets: number[];
}

/** By address. One gets its tally with its first ask, so an app that makes none has none. */
export type AskTallies = Map<number, AskTally>;

export function countAsk(tallies: AskTallies, address: number, ms: number, isError: boolean): void {
  const tally = tallyOf(tallies, address);
  let bucket = 0;
  while (bucket < ASK_BOUNDS_MS.length && ms > ASK_BOUNDS_MS[bucket]) bucket++;
  tally.buckets[bucket]++;
  tally.totalMs += ms;
  if (isError) tally.errors++;
}

export function addTallies(sums: AskTallies, tallies: AskTallies): void {
  for (const [address, { errors, totalMs, buckets }] of tallies) {
    const sum = tallyOf(sums, address);
    sum.errors += errors;
    sum.totalMs += totalMs;
    buckets.forEach((count, bucket) => (sum.buckets[bucket] += count));
  }
}

function tallyOf(tallies: AskTallies, address: number): AskTally {
  let tally = tallies.get(address);
  if (!tally) tallies.set(address, (tally = { errors: 0, totalMs: 0, buckets: [...ASK_BOUNDS_MS.map(() => 0), 0] }));
  return tally;
}
