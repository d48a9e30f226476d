// Sends to the keys of the account in turn, heeding backpressure. A third as many turns warm up.
import assert from 'node:assert/strict';
import { start } from 'keyloom';
import { elapsedMs } from '../harness/instruments.js';
import app, { account } from './app.js';

export default async function run({ command, keys, turnsEach }) {
  const system = await start(app, { threads: 1 });
  const to = account.commands[command];
  const names = Array.from({ length: keys }, (_, number) => `user-${number}`);

  async function pass(rounds) {
    for (let round = 0; round < rounds; round++)
      for (const key of names) if (!system.send(to, key, { amount: 1 })) await system.ready();
    await system.settle();
  }

  const warmUp = Math.ceil(turnsEach / 3);
  await pass(warmUp);
  const ms = await elapsedMs(() => pass(turnsEach));
  for (const key of names) assert.equal((await system.state(account, key)).balance, warmUp + turnsEach);
  await system.stop();
  return { rate: (1000 * keys * turnsEach) / ms };
}
