// The plain loop: the tally in a Map, with no thread at all.
import { addAll } from './map-tally.js';
import { checkTallies, makeEvents, timePasses } from './workload.js';

export default async function run({ keys }) {
  const events = makeEvents(keys);
  const tallies = new Map();
  const { rate, passes } = await timePasses({ pass: () => addAll(tallies, events) });
  await checkTallies(tallies, { events, keys, passes });
  return { rate };
}
