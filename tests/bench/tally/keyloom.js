// The tally on Keyloom, with the host sending to one thread.
import { start } from 'keyloom';
import app, { tally } from './app.js';
import { sendAll } from './sending.js';
import { checkTallies, makeEvents, timePasses } from './workload.js';

export default async function run({ keys, kind, threads = 1, warmPasses }) {
  const events = makeEvents(keys, { kind });
  const system = await start(app, { threads });
  const { rate, passes } = await timePasses({
    pass: () => sendAll(system, tally, events),
    finish: () => system.settle(),
    warmPasses,
  });
  await checkTallies(system.scan(tally), { events, keys, passes });
  await system.stop();
  return { rate };
}
