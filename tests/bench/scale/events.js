// The time for an event, and what memory and disk hold afterwards, as more events pass through the same keys.
import { start } from 'keyloom';
import { everySecond } from '../checkpoints/periodic.js';
import { scales } from '../footprint/app.js';
import { collectGarbage, elapsedMs, folderBytes } from '../harness/instruments.js';
import { tally } from '../tally/app.js';
import { sendAll } from '../tally/sending.js';
import { checkTallies, makeEvents } from '../tally/workload.js';
import app from './app.js';

export default async function run({ keys, passes }) {
  const events = makeEvents(keys);
  const options = { threads: 1, ...everySecond() };
  const system = await start(app, options);
  async function handle(times) {
    for (let pass = 0; pass < times; pass++) await sendAll(system, tally, events);
    await system.settle();
  }

  collectGarbage();
  await handle(1);
  const event = (1e6 * (await elapsedMs(() => handle(passes)))) / (passes * events.length);
  await system.checkpoint();
  const figures = { event, held: (await system.ask(scales, '', null)) / 1e6, disk: folderBytes(options.dir) / 1e6 };
  await checkTallies(system.scan(tally), { events, keys, passes: 1 + passes });
  await system.stop();
  return figures;
}
