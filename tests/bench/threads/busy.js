// A handler that computes, so that the threads and not the host set the rate.
import { start } from 'keyloom';
import { sendAll } from '../tally/sending.js';
import { checkTallies, makeEvents, timePasses } from '../tally/workload.js';
import app, { score, scorer } from './busy-app.js';

export default async function run({ keys, count, threads }) {
  const events = makeEvents(keys, { count });
  const system = await start(app, { threads });
  const { rate, passes } = await timePasses({
    pass: () => sendAll(system, scorer, events),
    finish: () => system.settle(),
    count,
  });
  const scores = [];
  const scored = events.map(({ user, amount }) => ({ user, amount: (scores[amount] ??= score(amount)) }));
  await checkTallies(system.scan(scorer), { events: scored, keys, passes });
  await system.stop();
  return { rate: 1000 * rate };
}
