// Finds the top rate with checkpoints on, then sends at a share of it on a schedule that waits for no one.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { start } from 'keyloom';
import { countCheckpoints, everySecond } from '../checkpoints/periodic.js';
import { quantile } from '../harness/statistics.js';
import { sendAll } from '../tally/sending.js';
import { checkTallies, makeEvents, timePasses } from '../tally/workload.js';
import app, { isSampled, sharedClock, takeDelays, timedTally } from './app.js';

export default async function run({ keys, share, seconds }) {
  const events = makeEvents(keys);
  // Due times have fractions. With them from the start, both phases send messages of one shape.
  for (const event of events) event.at += 0.5;
  const system = await start(app, { threads: 1, ...everySecond() });
  const top = await timePasses({
    pass: () => sendAll(system, timedTally, events),
    finish: () => system.settle(),
    seconds: 3,
  });
  const rate = share * top.rate;
  const gapMs = 1 / (1000 * rate);
  await system.ask(takeDelays, '', null);
  // The loop that keeps the schedule must warm up too, and the first ask makes V8 compile the thread's code anew.
  await sendOnSchedule(system, events, sharedClock(), gapMs);
  await system.settle();

  const passes = Math.ceil((seconds * rate * 1e6) / events.length);
  const checkpointsSoFar = countCheckpoints(system);
  const firstDue = sharedClock();
  for (let pass = 0; pass < passes; pass++) {
    await sendOnSchedule(system, events, firstDue + pass * events.length * gapMs, gapMs);
  }
  await system.settle();
  const checkpoints = checkpointsSoFar();

  const samplesPerPass = events.filter(isSampled).length;
  const delays = (await system.ask(takeDelays, '', null)).subarray(samplesPerPass);
  assert.equal(delays.length, passes * samplesPerPass);
  await checkTallies(system.scan(timedTally), { events, keys, passes: top.passes + 1 + passes });
  await system.stop();
  const [median, p99, worst] = [0.5, 0.99, 1].map((place) => quantile(delays, place));
  return { topRate: top.rate, rate, median, p99, worst, checkpoints };
}

/** An event carries the time when it was due, so every wait of the sender counts against the events behind it. */
async function sendOnSchedule(system, events, firstDue, gapMs) {
  let now = sharedClock();
  for (let index = 0; index < events.length; index++) {
    const event = events[index];
    event.at = firstDue + index * gapMs;
    for (; now < event.at; now = sharedClock()) await sleep(1);
    if (!system.send(timedTally, event.user, event)) await system.ready();
  }
}
