// The tally, or a count by window, on Flink's heap backend.
import assert from 'node:assert/strict';
import { checkTallies, makeEvents } from '../../tally/workload.js';
import { expectedDigest } from '../../windows/expected.js';
import { runJob } from './job.js';

export default async function run({ keys, kind, lengthMs, warmEvents, timedEvents, parallelism, options }) {
  const events = makeEvents(keys);
  const { figures, digest, tallies } = await runJob({
    events,
    warmEvents,
    timedEvents,
    job: { kind, lengthMs },
    parallelism,
    options: { 'state.backend.type': 'hashmap', ...options },
  });
  const count = warmEvents + timedEvents;
  if (kind === 'tally') await checkTallies(tallies, { events, keys, passes: count / events.length });
  else assert.deepEqual(digest, { ...expectedDigest(events, count, kind, lengthMs) });
  return figures;
}
