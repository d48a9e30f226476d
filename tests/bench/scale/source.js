// The tally with its events read on the threads, while the host rests.
import { setTimeout as sleep } from 'node:timers/promises';
import { start } from 'keyloom';
import { collectGarbage, elapsedMs, millionsPerSecond } from '../harness/instruments.js';
import { tally } from '../tally/app.js';
import { checkTallies, makeEvents } from '../tally/workload.js';
import app, { gate } from './source-app.js';

const PASSES = 4;

export default async function run({ keys, threads }) {
  const events = makeEvents(keys);
  collectGarbage();
  const args = { keys: String(keys), splits: String(threads), passes: String(PASSES) };
  const system = await start(app, { threads, args });
  while ((await system.metrics()).actors.tally.messages < events.length) await sleep(50);
  const ms = await elapsedMs(() => {
    system.broadcast(gate, null);
    return system.drained;
  });
  await checkTallies(system.scan(tally), { events, keys, passes: PASSES });
  await system.stop();
  return { rate: millionsPerSecond((PASSES - 1) * events.length, ms) };
}
