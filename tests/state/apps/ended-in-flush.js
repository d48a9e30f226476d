// Counts messages on LMDB while its thread is ended in the middle of a write, and prints the counts that it finds.
//   node ended-in-flush.js DIR before-commit|during-commit
import { existsSync, writeFileSync } from 'node:fs';
import { defineActor, defineApp, isHost, start, valueState } from 'keyloom';

const KEYS = 30_000;

const counter = defineActor({
  name: 'counter',
  state: { count: valueState({ default: 0 }) },
  open: ({ args }) => (existsSync(args.marker) ? undefined : exitInFlush(args)),
  receive: (_, { state }) => state.count.update(state.count.value() + 1),
});

const app = defineApp(import.meta.url, { actors: [counter] });
export default app;

/** No handler runs inside a write, so the only way to get there is to wrap the method that makes one. */
async function exitInFlush({ marker, moment }) {
  const { Database } = await import('../../../dist/runtime/state/lmdb/database.js');
  const { write } = Database.prototype;
  let writes = 0;
  const exit = () => {
    writeFileSync(marker, '');
    process.exit(1);
  };
  Database.prototype.write = function (...args) {
    write.apply(this, args);
    if (++writes !== 200) return;
    if (moment === 'before-commit') exit();
    else setImmediate(() => setImmediate(exit));
  };
}

if (isHost) {
  const [dir, moment] = process.argv.slice(2);
  const system = await start(app, {
    dir,
    threads: 1,
    backend: 'lmdb',
    cacheMb: 1.5,
    args: { moment, marker: `${dir}.ended` },
  });
  let recoveries = 0;
  system.on('recovered', () => recoveries++);
  for (let n = 0; n < 2 * KEYS; n++) if (!system.send(counter, n % KEYS, null)) await system.ready();
  await system.settle();
  const keysByCount = {};
  for await (const [, { count }] of system.scan(counter)) keysByCount[count] = (keysByCount[count] ?? 0) + 1;
  await system.stop();
  console.log(JSON.stringify({ recoveries, keysByCount }));
}
