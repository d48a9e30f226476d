// For apps that a source feeds: its splits wait at a gate after their warm-up, and the clock runs from its opening.
import { setTimeout as sleep } from 'node:timers/promises';
import { defineActor, start } from 'keyloom';
import { elapsedMs, millionsPerSecond } from '../harness/instruments.js';
import { countCheckpoints, everySecond } from './periodic.js';

let waitingSplits = 0;
let isOpen = false;

/** The app must list this actor. `report` gives what its thread has found. */
export function defineGate(report) {
  return defineActor({
    name: 'gate',
    open: ({ thread }) => thread,
    receive: (_, { resource }) => [resource, { waitingSplits, report: report() }],
    onBroadcast: () => void (isOpen = true),
  });
}

export async function waitAtGate() {
  waitingSplits++;
  while (!isOpen) await sleep(1);
}

/** Runs the app with a checkpoint every second. `settings` are its one argument, and `count` events follow the gate. */
export async function timeFromGate(app, gate, { threads, splits, count, settings }) {
  const system = await start(app, { threads, args: { settings: JSON.stringify(settings) }, ...everySecond() });
  const waiting = async () => (await askThreads(system, gate, threads)).reduce((sum, of) => sum + of.waitingSplits, 0);
  while ((await waiting()) < splits) await sleep(50);

  const checkpoints = countCheckpoints(system);
  const usage = process.cpuUsage();
  const ms = await elapsedMs(() => {
    system.broadcast(gate, null);
    return system.drained;
  });
  const { user, system: kernel } = process.cpuUsage(usage);
  const processor = (1000 * (user + kernel)) / count;
  const figures = { rate: millionsPerSecond(count, ms), processor, checkpoints: checkpoints() };

  const reports = (await askThreads(system, gate, threads)).map(({ report }) => report);
  await system.stop();
  return { figures, reports };
}

/** Asks one key after another, until every thread has answered. */
async function askThreads(system, gate, threads) {
  const byThread = new Map();
  for (let key = 0; byThread.size < threads; key++) {
    byThread.set(...(await system.ask(gate, key, null, { durable: false })));
  }
  return [...byThread.values()];
}
