// Callers with a key each, who ask the account again as soon as they have their durable reply.
import assert from 'node:assert/strict';
import { start } from 'keyloom';
import { elapsedMs, temporaryFolder } from '../harness/instruments.js';
import app, { account } from './app.js';

export default async function run({ command, callers, callsEach }) {
  const system = await start(app, { threads: 1, dir: temporaryFolder() });
  const to = account.commands[command];
  const keys = Array.from({ length: callers }, (_, number) => `user-${number}`);

  async function call(key, from, end) {
    for (let balance = from; balance < end; balance++)
      assert.equal(await system.ask(to, key, { amount: 1 }), balance + 1);
  }

  const warmUp = Math.ceil(callsEach / 3);
  await Promise.all(keys.map((key) => call(key, 0, warmUp)));
  const ms = await elapsedMs(() => Promise.all(keys.map((key) => call(key, warmUp, warmUp + callsEach))));
  await system.stop();
  return { rate: (1000 * callers * callsEach) / ms };
}
