// The tally's events, how its passes are timed, and the check of its result.
import assert from 'node:assert/strict';
import { collectGarbage, elapsedMs, millionsPerSecond, seededRandom } from '../harness/instruments.js';
import { keyDrawer, keyOf, numberOf } from './keys.js';

export { keyOf, numberOf };

const EVENTS = 2_000_000;
const TIMED_PASSES = 3;
export const FIRST_AT = Date.UTC(2024, 0, 1);

/**
 * Each event has a string of its own, as it would have coming from a parser. They are a millisecond apart.
 * `kind` is 'uniform', 'zipf' or 'uuid'.
 */
export function makeEvents(keys, { kind = 'uniform', count = EVENTS } = {}) {
  const random = seededRandom();
  const drawKey = keyDrawer(kind, keys, random);
  const events = [];
  for (let index = 0; index < count; index++) {
    events.push({ user: drawKey(), amount: 1 + Math.floor(random() * 1000), at: FIRST_AT + index });
  }
  return events;
}

/**
 * `warmPasses` of `count` events each warm up. Then three are timed until `finish` says that the last event is handled, and
 * further ones until `seconds` are over. `passes` counts them all.
 */
export async function timePasses({
  pass,
  finish = () => {},
  onWarm = () => {},
  count = EVENTS,
  seconds = 0,
  warmPasses = 1,
}) {
  // Making the events leaves work for the collector, which is no contestant's doing.
  collectGarbage();
  for (let warm = 0; warm < warmPasses; warm++) await pass(warm);
  await finish();
  await onWarm();
  let timed = 0;
  const until = performance.now() + 1000 * seconds;
  const ms = await elapsedMs(async () => {
    while (timed < TIMED_PASSES || performance.now() < until) await pass(warmPasses + timed++);
    await finish();
  });
  return { rate: millionsPerSecond(timed * count, ms), passes: warmPasses + timed };
}

/** Compares every key's count and sum with the events. `tallies` yields `[key, { count, sum }]`. */
export async function checkTallies(tallies, { events, keys, passes }) {
  const counts = new Float64Array(keys);
  const sums = new Float64Array(keys);
  for (const { user, amount } of events) {
    const number = numberOf(user);
    counts[number] += passes;
    sums[number] += passes * amount;
  }
  for await (const [key, { count, sum }] of tallies) {
    const number = numberOf(key);
    if (count !== counts[number] || sum !== sums[number]) {
      assert.deepEqual({ key, count, sum }, { key, count: counts[number], sum: sums[number] });
    }
    counts[number] = 0;
  }
  const missing = counts.findIndex((count) => count > 0);
  assert.equal(missing, -1, `Key number ${missing} has no tally.`);
}

/** The event of the measures that choose their own keys. Its amount follows from the key. */
export function eventFor(number) {
  return { user: keyOf(number), amount: 1 + (number % 1000), at: FIRST_AT };
}

/** Checks that `tallies` holds exactly `keys` keys, each of which got its `eventFor` as often as `countOf` says. */
export async function checkEveryKey(tallies, keys, countOf) {
  const isSeen = new Uint8Array(keys);
  for await (const [key, { count, sum }] of tallies) {
    const number = numberOf(key);
    if (isSeen[number] !== 0 || count !== countOf(number) || sum !== count * eventFor(number).amount) {
      assert.fail(`${key} has count ${count} and sum ${sum} after ${countOf(number)} events, or is there twice.`);
    }
    isSeen[number] = 1;
  }
  assert.equal(isSeen.indexOf(0), -1, 'A key has no tally.');
}
