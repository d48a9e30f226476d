// The tally for some seconds, watched from another process or not at all.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { start } from 'keyloom';
import app, { tally } from '../tally/app.js';
import { sendAll } from '../tally/sending.js';
import { checkTallies, makeEvents, timePasses } from '../tally/workload.js';

const KEYS = 100_000;
const SECONDS = 4;

export default async function run({ watcher }) {
  const events = makeEvents(KEYS);
  const system = await start(app, { threads: 1, dashboard: watcher && { port: 0 } });
  const child = watcher && fork(new URL('watcher.js', import.meta.url), [watcher, system.dashboardUrl]);
  const answersSoFar = async () => {
    child.send('count');
    return (await once(child, 'message'))[0];
  };
  if (child) await once(child, 'message');
  let before;
  const { rate, passes } = await timePasses({
    pass: () => sendAll(system, tally, events),
    finish: () => system.settle(),
    async onWarm() {
      before = child && (await answersSoFar());
    },
    seconds: SECONDS,
  });
  if (child) {
    const after = await answersSoFar();
    child.disconnect();
    await once(child, 'exit');
    for (const path of Object.keys(after))
      assert.ok(
        after[path] - before[path] >= SECONDS / 2,
        `${path} had ${after[path] - before[path]} answers in ${SECONDS} s.`,
      );
  }
  await checkTallies(system.scan(tally), { events, keys: KEYS, passes });
  await system.stop();
  return { rate };
}
