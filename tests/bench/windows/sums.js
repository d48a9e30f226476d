// Runs a sliding sum with checkpoints, and compares all its results with those of a plain loop.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { start } from 'keyloom';
import { everySecond } from '../checkpoints/periodic.js';
import { elapsedMs, millionsPerSecond } from '../harness/instruments.js';
import { SPLITS } from '../jobs/events.js';
import { numberOf } from '../tally/workload.js';
import { Digest } from './digest.js';
import app, { probe, sumEventAt } from './sums-app.js';

export default async function run({ threads, ...settings }) {
  const system = await start(app, { threads, args: { settings: JSON.stringify(settings) }, ...everySecond() });
  const warmSplits = async () => (await askThreads(system, threads)).reduce((sum, each) => sum + each.warmSplits, 0);
  while ((await warmSplits()) < SPLITS) await sleep(50);

  const usage = process.cpuUsage();
  const ms = await elapsedMs(() => {
    system.broadcast(probe, null);
    return system.drained;
  });
  const { user, system: kernel } = process.cpuUsage(usage);

  const digest = new Digest();
  for (const each of await askThreads(system, threads)) digest.merge(each.digest);
  await system.stop();
  assert.deepEqual(digest, expectedDigest(settings));
  return { rate: millionsPerSecond(settings.count, ms), processor: (1000 * (user + kernel)) / settings.count };
}

/** For each key, a ring of one sum a slide, and their running total. Every amount is above 0. */
function expectedDigest({ keys, hotTenths, slideMs, slides, warm, count }) {
  const digest = new Digest();
  const [sums, totals] = [new Float64Array(keys * slides), new Float64Array(keys)];
  let slide;
  function fire() {
    slide++;
    for (let key = 0; key < keys; key++) {
      if (totals[key] > 0) digest.add(key, (slide - slides) * slideMs, slide * slideMs, totals[key]);
      totals[key] -= sums[(slide % slides) * keys + key];
      sums[(slide % slides) * keys + key] = 0;
    }
  }
  for (let index = 0; index < warm + count; index++) {
    const { user, amount, at } = sumEventAt(index, keys, hotTenths);
    slide ??= Math.floor(at / slideMs);
    while (at >= (slide + 1) * slideMs) fire();
    totals[numberOf(user)] += amount;
    sums[(slide % slides) * keys + numberOf(user)] += amount;
  }
  for (let left = slides; left > 0; left--) fire();
  return digest;
}

/** Asks one key after another, until every thread has answered. */
async function askThreads(system, threads) {
  const byThread = new Map();
  for (let key = 0; byThread.size < threads; key++) {
    byThread.set(...(await system.ask(probe, key, null, { durable: false })));
  }
  return [...byThread.values()];
}
