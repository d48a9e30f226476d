// The rate that the sending host could reach if no thread ever held it up: its waits for `ready()` do not count.
import { start } from 'keyloom';
import { elapsedMs, millionsPerSecond } from '../harness/instruments.js';
import app, { tally } from '../tally/app.js';
import { checkTallies, makeEvents, timePasses } from '../tally/workload.js';

export default async function run({ keys }) {
  const events = makeEvents(keys);
  const system = await start(app, { threads: 1 });
  let sendingMs = 0;

  async function pass() {
    const startedAt = performance.now();
    let waitedMs = 0;
    for (let index = 0; index < events.length; index++) {
      const event = events[index];
      if (!system.send(tally, event.user, event)) waitedMs += await elapsedMs(() => system.ready());
    }
    sendingMs += performance.now() - startedAt - waitedMs;
  }

  const { rate, passes } = await timePasses({ pass, finish: () => system.settle(), onWarm: () => (sendingMs = 0) });
  await checkTallies(system.scan(tally), { events, keys, passes });
  await system.stop();
  return { rate, ceiling: millionsPerSecond((passes - 1) * events.length, sendingMs) };
}
