// Messages from actor to actor on Keyloom. The host only launches the tokens.
import { start } from 'keyloom';
import app, { relayOf } from './app.js';
import { timeRelay } from './workload.js';

export default async function run({ threads, ...sizes }) {
  const system = await start(app, { threads, args: { keys: String(sizes.keys) } });
  const figures = await relayOn(system, sizes);
  await system.stop();
  return figures;
}

export function relayOn(system, sizes) {
  const relay = relayOf(sizes.keys);
  return timeRelay(sizes, {
    launch: (key, token) => system.send(relay, key, token),
    settle: () => system.settle(),
    async *visits() {
      for await (const [key, { visits }] of system.scan(relay)) yield [key, visits];
    },
  });
}
