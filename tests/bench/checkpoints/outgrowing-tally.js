// The tally on the LMDB backend, with most keys outside the cache and a checkpoint every second.
import { start } from 'keyloom';
import { collectGarbage, elapsedMs, millionsPerSecond } from '../harness/instruments.js';
import app, { tally } from '../tally/app.js';
import { makeOutgrowingEvents } from '../tally/outgrowing.js';
import { sendAll } from '../tally/sending.js';
import { checkTallies } from '../tally/workload.js';
import { countCheckpoints, everySecond } from './periodic.js';

export default async function run({ cacheMb, threads, ...sizes }) {
  const { warm, timed } = makeOutgrowingEvents(sizes);
  // The cache is per thread.
  const system = await start(app, { threads, backend: 'lmdb', cacheMb: cacheMb / threads, ...everySecond() });
  const handle = (events) => sendAll(system, tally, events).then(() => system.settle());
  collectGarbage();
  await handle(warm);
  const checkpoints = countCheckpoints(system);
  const ms = await elapsedMs(() => handle(timed));
  const figures = { rate: millionsPerSecond(timed.length, ms), checkpoints: checkpoints() };
  await checkTallies(system.scan(tally), { events: warm.concat(timed), keys: sizes.keys, passes: 1 });
  await system.stop();
  return figures;
}
