// Pushes the tally's events into windows, and compares all results with those of a plain loop.
import assert from 'node:assert/strict';
import { start } from 'keyloom';
import { countCheckpoints, everySecond } from '../checkpoints/periodic.js';
import { FIRST_AT, makeEvents, timePasses } from '../tally/workload.js';
import app, { clicks, digestSoFar } from './app.js';
import { Digest } from './digest.js';
import { expectedDigest } from './expected.js';

/** A pass has `count` events, and goes on where the last one ended. */
export default async function run({
  keys,
  kind,
  lengthMs,
  hasDir = false,
  threads = 1,
  count = 2_000_000,
  warmPasses,
}) {
  const events = makeEvents(keys);
  const args = { kind, lengthMs: String(lengthMs) };
  const system = await start(app, { threads, args, ...(hasDir && everySecond()) });
  let checkpoints;
  const { rate, passes } = await timePasses({
    pass: (pass) => pushAll(system, events, pass * count, count),
    finish: () => system.settle(),
    onWarm: () => (checkpoints = countCheckpoints(system)),
    count,
    warmPasses,
    seconds: hasDir ? 4 : 0,
  });
  const figures = hasDir ? { rate, checkpoints: checkpoints() } : { rate };

  system.advanceWatermark(clicks, FIRST_AT + passes * count + lengthMs);
  await system.settle();
  const digest = await digestOf(system, threads);
  assert.deepEqual(digest, expectedDigest(events, passes * count, kind, lengthMs));
  await system.stop();
  return { ...figures, perWindow: digest.events / digest.windows };
}

async function pushAll(system, events, first, count) {
  for (let index = first; index < first + count; index++) {
    const event = events[index % events.length];
    event.at = FIRST_AT + index;
    if (!system.push(clicks, event)) await system.ready();
  }
}

/** Asks one key after another, until every thread has answered. */
async function digestOf(system, threads) {
  const byThread = new Map();
  for (let key = 0; byThread.size < threads; key++) byThread.set(...(await system.ask(digestSoFar, key, null)));
  const digest = new Digest();
  for (const part of byThread.values()) digest.merge(part);
  return digest;
}
