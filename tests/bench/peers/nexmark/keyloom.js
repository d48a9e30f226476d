// Runs a query of samples/nexmark on two threads with checkpoints. Once the events are cached it needs no Java.
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { countCheckpoints, everySecond } from '../../checkpoints/periodic.js';
import { elapsedMs, millionsPerSecond } from '../../harness/instruments.js';
import { start } from '../../harness/keyloom.js';
import { describe } from './digest.js';
import { prepareEvents, SPLITS } from './workload.js';

export default async function run({ query, isUpdating, warm, count, threads = 2 }) {
  const settings = JSON.stringify({ query, isUpdating, ...(await prepareEvents({ warm, count })) });
  compileSamples();
  const { default: app, probe } = await import('./app.js');
  const system = await start(app, { threads, args: { settings }, ...everySecond() });
  const warmSplits = async () => (await askThreads(system, probe, threads)).reduce((sum, of) => sum + of.warmSplits, 0);
  while ((await warmSplits()) < SPLITS) await sleep(50);

  const checkpoints = countCheckpoints(system);
  const usage = process.cpuUsage();
  const ms = await elapsedMs(() => {
    system.broadcast(probe, null);
    return system.drained;
  });
  const { user, system: kernel } = process.cpuUsage(usage);
  const figures = { rate: millionsPerSecond(count, ms), processor: (1000 * (user + kernel)) / count };
  const taken = checkpoints();

  const digest = describe(await askThreads(system, probe, threads));
  await system.stop();
  return { ...figures, checkpoints: taken, digest };
}

/** So that the threads run plain JavaScript, with no loader beside them. */
function compileSamples() {
  const absWorkingDir = fileURLToPath(new URL('../../../../', import.meta.url));
  buildSync({ absWorkingDir, entryPoints: ['samples/nexmark/*.ts'], outdir: 'target/nexmark', format: 'esm' });
}

/** Asks one key after another, until every thread has answered. */
async function askThreads(system, probe, threads) {
  const byThread = new Map();
  for (let key = 0; byThread.size < threads; key++) {
    byThread.set(...(await system.ask(probe, key, null, { durable: false })));
  }
  return [...byThread.values()];
}
