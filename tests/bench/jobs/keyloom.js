// Runs a job on two threads with checkpoints, and compares all its results with those of the plain loop.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { start } from 'keyloom';
import { countCheckpoints, everySecond } from '../checkpoints/periodic.js';
import { elapsedMs, millionsPerSecond } from '../harness/instruments.js';
import { Digest } from '../windows/digest.js';
import app, { probe } from './app.js';
import { SPLITS } from './events.js';
import { runLoop } from './loop.js';

export default async function run({ threads = 2, ...settings }) {
  const system = await start(app, { threads, args: { settings: JSON.stringify(settings) }, ...everySecond() });
  const warmSplits = async () => (await askThreads(system, threads)).reduce((sum, each) => sum + each.warmSplits, 0);
  while ((await warmSplits()) < SPLITS) await sleep(50);

  const checkpoints = countCheckpoints(system);
  const usage = process.cpuUsage();
  const ms = await elapsedMs(() => {
    system.broadcast(probe, null);
    return system.drained;
  });
  const { user, system: kernel } = process.cpuUsage(usage);
  const figures = {
    rate: millionsPerSecond(settings.count, ms),
    processor: (1000 * (user + kernel)) / settings.count,
    checkpoints: checkpoints(),
  };

  const digest = new Digest();
  for (const each of await askThreads(system, threads)) digest.merge(each.digest);
  await system.stop();
  assert.deepEqual(digest, runLoop(settings).digest);
  return figures;
}

/** Asks one key after another, until every thread has answered. */
async function askThreads(system, threads) {
  const byThread = new Map();
  for (let key = 0; byThread.size < threads; key++) {
    byThread.set(...(await system.ask(probe, key, null, { durable: false })));
  }
  return [...byThread.values()];
}
