// Feeds visits at a steady rate, checks how each ends, and watches memory, disk and open files. It needs Linux.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { start } from 'keyloom';
import { everySecond } from '../checkpoints/periodic.js';
import { folderBytes } from '../harness/instruments.js';
import { quantile } from '../harness/statistics.js';
import { privateMb } from '../state/private-memory.js';
import { FIRST_AT } from '../tally/workload.js';
import app, { views, visit } from './app.js';
import { expectedClose, Roll, TICK_MS, VIEWS_PER_VISIT, viewsAt } from './workload.js';

/** Less than the live visits need, so that on LMDB they expire on disk. */
const CACHE_MB = 1;
const EMPTY_WITHIN_MS = 120_000;

export default async function run({ backend, minutes, eventsPerSecond }) {
  const waves = Math.round((minutes * 60_000) / TICK_MS);
  const visitsPerWave = Math.ceil((eventsPerSecond * TICK_MS) / 1000 / VIEWS_PER_VISIT);
  const options = { threads: 2, backend, cacheMb: CACHE_MB, ...everySecond() };
  const system = await start(app, options);
  let checkpoints = 0;
  system.on('checkpoint', () => checkpoints++);
  const { rolls, errors } = checkOutputs(system, visitsPerWave);

  const samples = [];
  const startedAt = performance.now();
  for (let tick = 0; tick < waves + VIEWS_PER_VISIT - 1; tick++) {
    await sleep(Math.max(0, startedAt + tick * TICK_MS - performance.now()));
    for (const view of viewsAt(tick, waves, visitsPerWave)) if (!system.push(views, view)) await system.ready();
    assert.ifError(errors[0]);
    if (tick % 5 > 0) continue;
    const files = readdirSync('/proc/self/fd').length;
    samples.push({ Memory: privateMb(), Disk: folderBytes(options.dir) / 1e6, Files: files });
  }
  const visits = waves * visitsPerWave;
  const figures = { keys: visits / 1e6, checkpoints, ...levels(samples) };
  // Other work on the machine may hold a soak up, so the rule is lenient.
  assert.ok(checkpoints >= 6 * minutes, `Only ${checkpoints} checkpoints ended.`);

  system.advanceWatermark(views, FIRST_AT + (minutes + 1) * 60_000);
  await waitUntilEmpty(system);
  assert.ifError(errors[0]);
  assert.deepEqual(
    rolls.map(({ next }) => next),
    [visits, visits],
  );
  await system.stop();
  return figures;
}

/** The system would only print what a subscriber throws, so errors are kept for the run to fail on. */
function checkOutputs(system, visitsPerWave) {
  const [closed, farewells] = [new Roll(), new Roll()];
  const errors = [];
  const check = (output, listener) =>
    system.subscribe(output, (value) => {
      try {
        listener(value);
      } catch (error) {
        errors.push(error);
      }
    });
  check(visit.outputs.closed, (result) => {
    assert.deepEqual(result, expectedClose(result.visit, visitsPerWave));
    closed.tick(result.visit);
  });
  check(visit.outputs.farewells, (number) => farewells.tick(number));
  return { rolls: [closed, farewells], errors };
}

/** The level of each figure in the second quarter of the run and in the last: what 95% of the samples stay within. */
function levels(samples) {
  const quarter = Math.floor(samples.length / 4);
  const parts = { early: samples.slice(quarter, 2 * quarter), late: samples.slice(-quarter) };
  return Object.fromEntries(
    Object.keys(samples[0]).flatMap((figure) =>
      Object.entries(parts).map(([part, some]) => [
        part + figure,
        quantile(
          some.map((sample) => sample[figure]),
          0.95,
        ),
      ]),
    ),
  );
}

/** Timers and TTL must leave nothing behind. */
async function waitUntilEmpty(system) {
  for (const deadline = performance.now() + EMPTY_WITHIN_MS; ; await sleep(500)) {
    const { keys, timers, deadLetters } = (await system.metrics()).actors.visit;
    assert.equal(deadLetters, 0);
    if (keys === 0 && timers === 0) return system.settle();
    assert.ok(performance.now() < deadline, `${keys} keys and ${timers} timers are left.`);
  }
}
