// Runs a job as a plain loop. Its results are what Keyloom's are compared with.
import assert from 'node:assert/strict';
import { millionsPerSecond } from '../harness/instruments.js';
import { numberOf } from '../tally/workload.js';
import { Digest } from '../windows/digest.js';
import { eventAt } from './events.js';
import { loops } from './loops.js';

export default function run(args) {
  const { rate, digest } = runLoop(args);
  assert.ok(digest.windows > 0, 'The loop gave no results.');
  return { rate };
}

export function runLoop({ job, keys, isPartitioned, warm, count }) {
  const digest = new Digest();
  const { handle, end } = loops[job]((user, first, second, value) => digest.add(numberOf(user), first, second, value));
  function handleRange(from, to) {
    for (let index = from; index < to; index++) handle(eventAt(index, keys, isPartitioned));
  }
  handleRange(0, warm);
  const startedAt = performance.now();
  handleRange(warm, warm + count);
  end();
  return { rate: millionsPerSecond(count, performance.now() - startedAt), digest };
}
