// Pushes the tally's events into windows, and compares all results with those of a plain loop.
import assert from 'node:assert/strict';
import { start } from 'keyloom';
import { countCheckpoints, everySecond } from '../checkpoints/periodic.js';
import { FIRST_AT, makeEvents, timePasses } from '../tally/workload.js';
import app, { clicks, digestSoFar } from './app.js';
import { expectedDigest } from './expected.js';

export default async function run({ keys, kind, lengthMs, hasDir = false }) {
  const events = makeEvents(keys);
  const args = { kind, lengthMs: String(lengthMs) };
  const system = await start(app, { threads: 1, args, ...(hasDir && everySecond()) });
  let checkpoints;
  const { rate, passes } = await timePasses({
    pass: (pass) => pushAll(system, events, FIRST_AT + pass * events.length),
    finish: () => system.settle(),
    onWarm: () => (checkpoints = countCheckpoints(system)),
    seconds: hasDir ? 4 : 0,
  });
  const figures = hasDir ? { rate, checkpoints: checkpoints() } : { rate };

  system.advanceWatermark(clicks, FIRST_AT + passes * events.length + lengthMs);
  await system.settle();
  const digest = await system.ask(digestSoFar, '', null);
  assert.deepEqual(digest, { ...expectedDigest(events, passes * events.length, kind, lengthMs) });
  await system.stop();
  return { ...figures, perWindow: digest.events / digest.windows };
}

/** Event time goes on from one pass to the next. */
async function pushAll(system, events, firstAt) {
  for (let index = 0; index < events.length; index++) {
    const event = events[index];
    event.at = firstAt + index;
    if (!system.push(clicks, event)) await system.ready();
  }
}
