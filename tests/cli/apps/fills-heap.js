// Grows one collection until the heap of a thread is full, and prints how that ended.
//   node fills-heap.js KIND PLAN DIR
import { rmSync } from 'node:fs';
import { broadcastState, defineActor, defineApp, isHost, listState, mapState, operatorListState, start } from 'keyloom';

const BATCH = 50_000;
const SMALL_HEAP_MB = 64;

const KINDS = {
  list: { add: (state, n) => state.list.add(n + 0.5), read: (state) => state.list.get() },
  'list with a TTL': { add: (state, n) => state.expiring.add(n), read: (state) => state.expiring.get() },
  map: { add: (state, n) => state.map.put(n, n), read: (state) => state.map.keys() },
  'operator list': { add: (state, n) => state.own.add(n), read: (state) => state.own.get() },
  'broadcast map': { add: (state, n) => state.shared.put(n, n), read: (state) => state.shared.keys() },
};

function handle({ kind, from = 0, to = 0, reads }, { state }) {
  for (let n = from; n < to; n++) KINDS[kind].add(state, n);
  return reads && KINDS[kind].read(state).length;
}

const hoard = defineActor({
  name: 'hoard',
  state: {
    list: listState(),
    expiring: listState({ ttl: '1d' }),
    map: mapState(),
    own: operatorListState(),
    shared: broadcastState(),
  },
  receive: handle,
  onBroadcast: (message, ctx) => void handle(message, ctx),
});
const app = defineApp(import.meta.url, { actors: [hoard] });
export default app;

if (isHost) {
  const [kind, plan, dir] = process.argv.slice(2);
  const end = (outcome) => {
    console.log(outcome);
    process.exit(0);
  };
  const open = async (options) => {
    const system = await start(app, {
      threads: 1,
      maxRestarts: 0,
      threadHeapMb: SMALL_HEAP_MB,
      checkpoints: { interval: '1h' },
      ...options,
    });
    return system.on('error', ({ code, cause }) => end(code === 'TOO_MANY_RESTARTS' ? cause.code : code));
  };
  const add = async (system, from, to) => {
    if (kind === 'broadcast map') system.broadcast(hoard, { kind, from, to });
    else system.send(hoard, 'a', { kind, from, to });
    await system.settle();
  };
  const count = (system) => system.ask(hoard, 'a', { kind, reads: true }, { durable: false });
  /** `between` runs after every twentieth batch. */
  const grow = async (system, size, between) => {
    for (let from = 0; from < size; from += BATCH) {
      await add(system, from, from + BATCH);
      if ((from / BATCH) % 20 === 19) await between?.(system);
    }
    return system;
  };
  const isMap = kind.endsWith('map');
  const PLANS = {
    grows: async () => grow(await open(), Infinity),
    'grows in one turn': async () => add(await open(), 0, 1e9),
    'is read as it grows': async () => grow(await open(), Infinity, count),
    'is checkpointed as it grows': async () => grow(await open({ dir }), Infinity, (system) => system.checkpoint()),
    // Without a dir, a savepoint writes all state anew, as a compaction does.
    'is written anew as it grows': async () =>
      grow(await open(), Infinity, async (system) => {
        rmSync(dir, { recursive: true, force: true });
        await system.savepoint(dir);
      }),
    'is restored into a smaller heap': async () => {
      await (await grow(await open({ dir, threadHeapMb: 1024 }), isMap ? 2e6 : 6e6)).stop();
      await open({ dir, threadHeapMb: 32 });
    },
    fits: async () => {
      const size = isMap ? 8e5 : 15e5;
      await (await grow(await open({ dir }), size)).stop();
      const system = await open({ dir });
      return (await count(system)) === size ? 'whole' : 'wrong';
    },
  };
  await PLANS[plan]().then(end, ({ code, message }) => end(code ?? message));
}
