// The time to make a key and to come back to it, and its memory.
import { start } from 'keyloom';
import { scales } from '../footprint/app.js';
import { elapsedMs } from '../harness/instruments.js';
import { tally } from '../tally/app.js';
import { sendToEveryKey } from '../tally/sending.js';
import { checkEveryKey } from '../tally/workload.js';
import app from './app.js';

export default async function run({ keys }) {
  const system = await start(app, { threads: 1 });
  const nsPerKey = async () => (1e6 * (await elapsedMs(() => sendToEveryKey(system, tally, keys)))) / keys;
  const before = await system.ask(scales, '', null);
  const figures = { create: await nsPerKey(), update: await nsPerKey() };
  figures.held = ((await system.ask(scales, '', null)) - before) / keys;
  await checkEveryKey(system.scan(tally), keys, () => 2);
  await system.stop();
  return figures;
}
