// The load generator for both servers: callers with a key each, who deposit again as soon as they have their reply.
import { setTimeout as sleep } from 'node:timers/promises';
import { elapsedMs, temporaryFolder } from '../../harness/instruments.js';
import { median, quantile } from '../../harness/statistics.js';
import { keyOf } from '../../tally/keys.js';
import { connectCaller } from './caller.js';
import { SERVERS } from './servers.js';

/** With several `processes`, each has a folder and a share of the keys of its own. */
export default async function run({ server, processes = 1, keys, warmSeconds, seconds }) {
  const dirs = Array.from({ length: processes }, temporaryFolder);
  const balances = new Uint32Array(keys);
  const depositOnce = (callers) => Promise.all(callers.map((caller, key) => caller.deposit(++balances[key])));

  const figures = await withCallers(server, dirs, keys, async (callers) => {
    // The first request of a key creates its storage, which is not timed.
    await depositOnce(callers);
    let latencies = [];
    let isOver = false;
    const calling = Promise.all(
      callers.map(async (caller, key) => {
        while (!isOver) {
          const startedAt = performance.now();
          await caller.deposit(++balances[key]);
          latencies.push(performance.now() - startedAt);
        }
      }),
    );
    await Promise.race([calling, sleep(1000 * warmSeconds)]);
    const timed = (latencies = []);
    const ms = await elapsedMs(() => Promise.race([calling, sleep(1000 * seconds)]));
    latencies = [];
    isOver = true;
    await calling;
    return { rate: (1000 * timed.length) / ms, median: median(timed), p99: quantile(timed, 0.99) };
  });

  // The servers were killed, and every deposit that they answered must still be there.
  await withCallers(server, dirs, keys, depositOnce);
  return figures;
}

async function withCallers(server, dirs, keys, work) {
  const servers = [];
  for (const dir of dirs) servers.push(await SERVERS[server](dir));
  const callers = [];
  for (let key = 0; key < keys; key++) callers.push(await connectCaller(servers[key % dirs.length].port, keyOf(key)));
  const result = await work(callers);
  for (const caller of callers) caller.close();
  await Promise.all(servers.map(({ kill }) => kill()));
  return result;
}
