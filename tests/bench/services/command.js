// The tally, with the host sending to a command.
import { start } from 'keyloom';
import { sendAll } from '../tally/sending.js';
import { checkTallies, makeEvents, timePasses } from '../tally/workload.js';
import app, { tally } from './app.js';

export default async function run({ keys }) {
  const events = makeEvents(keys, {});
  const system = await start(app, { threads: 1, args: { only: 'tally' } });
  const { rate, passes } = await timePasses({
    pass: () => sendAll(system, tally.commands.count, events),
    finish: () => system.settle(),
  });
  await checkTallies(system.scan(tally), { events, keys, passes });
  await system.stop();
  return { rate };
}
