// The tally, timed for long enough that several periodic checkpoints fall into it.
import { start } from 'keyloom';
import app, { tally } from '../tally/app.js';
import { sendAll } from '../tally/sending.js';
import { checkTallies, makeEvents, timePasses } from '../tally/workload.js';
import { countCheckpoints, everySecond } from './periodic.js';

export default async function run({ keys, hasDir, threads = 1, seconds = 4, warmPasses }) {
  const events = makeEvents(keys);
  const options = { threads, ...(hasDir && everySecond()) };
  let system = await start(app, options);
  let checkpoints;
  const { rate, passes } = await timePasses({
    pass: () => sendAll(system, tally, events),
    finish: () => system.settle(),
    onWarm: () => (checkpoints = countCheckpoints(system)),
    seconds,
    warmPasses,
  });
  const figures = hasDir ? { rate, checkpoints: checkpoints() } : { rate };

  if (hasDir) {
    // The result is checked as the checkpoints hold it.
    await system.stop();
    system = await start(app, options);
  }
  await checkTallies(system.scan(tally), { events, keys, passes });
  await system.stop();
  return figures;
}
