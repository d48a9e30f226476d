import { broadcastState, defineActor, listState, mapState, operatorListState, valueState } from 'keyloom';
import { describe, expect, test } from 'vitest';
import { range, simulate } from '../drive.js';

const KB = 1000;
const text = (bytes: number) => 'x'.repeat(bytes);

/** An actor whose turns are closures, and a way to weigh its folder. */
async function hoard(options = {}) {
  const works = [];
  const run = (work: number, ctx) => void works[work](ctx.state, ctx);
  const actor = defineActor({
    name: 'hoard',
    state: {
      value: valueState(),
      list: listState({ maxLength: 50 }),
      map: mapState(),
      own: operatorListState(),
      shared: broadcastState(),
    },
    receive: run,
    onBroadcast: run,
    onTimer() {},
  });
  const system = await simulate(
    { actors: [actor] },
    { threads: 1, dir: '/data', checkpoints: { retain: 1 }, ...options },
  );
  const checkpoint = async (): Promise<number> => (await system.settle(), (await system.checkpoint()).bytes);
  return {
    system,
    checkpoint,
    send(keys: (string | number)[], work) {
      works.push(work);
      for (const key of keys) system.send(actor, key, works.length - 1);
    },
    broadcast: (work) => system.broadcast(actor, works.push(work) - 1),
    /** Of the segments. The commit log has a bound of its own. */
    bytes() {
      const folder = system.platform.folder('/data');
      return folder.list().reduce((sum, name) => sum + (name.endsWith('.seg') ? folder.sizeOf(name) : 0), 0);
    },
    async passCheckpoints(count: number) {
      for (const _ of range(count)) await checkpoint();
    },
  };
}

const fill = (bytes: number) => (state) => state.value.update(text(bytes));

describe.each([
  ['the heap', {}],
  ['LMDB', { backend: 'lmdb', cacheMb: 0.1 }],
])('on %s', (_, backend) => {
  test('the folder stays near the live state when one large key came first', async () => {
    const h = await hoard(backend);
    h.send(['large'], fill(50 * KB));
    await h.passCheckpoints(2);
    for (const round of range(20)) {
      h.send(range(100), fill(500));
      await h.checkpoint();
      if (round === 10) await h.system.crash();
      expect(h.bytes()).toBeLessThan(5 * 100 * KB);
    }
  });

  const largeEntries = (state) => range(100).forEach((n) => state.map.put(n, text(n < 5 ? 200 * KB : 10)));
  const timers = (change: 'registerProcessingTime' | 'deleteProcessingTime') => (_, ctx) =>
    range(2000).forEach((n) => ctx.timers[change](ctx.now + 1e9, text(500) + n));
  test.each([
    ['a large key is deleted', fill(1000 * KB), (state) => state.value.clear()],
    ['a large key shrinks', fill(1000 * KB), fill(1)],
    ['the few large entries of a map go', largeEntries, (state) => range(5).forEach((n) => state.map.remove(n))],
    [
      'small items push the large ones out of a list',
      (state) => state.list.addAll(range(10).map(() => text(100 * KB))),
      (state) => state.list.addAll(range(50)),
    ],
    ['timers are deleted', timers('registerProcessingTime'), timers('deleteProcessingTime')],
    ['an operator list is cleared', (state) => state.own.add(text(1000 * KB)), (state) => state.own.clear()],
  ])('room is freed within three checkpoints when %s', async (_, grow, shrink) => {
    const h = await hoard(backend);
    h.send(range(100), fill(200));
    h.send(['large'], grow);
    await h.passCheckpoints(2);
    expect(h.bytes()).toBeGreaterThan(1000 * KB);
    h.send(['large'], shrink);
    await h.passCheckpoints(3);
    expect(h.bytes()).toBeLessThan(5 * 25 * KB);
  });

  test('many short runs stay within a few times the live state', async () => {
    const h = await hoard(backend);
    h.send(range(600), fill(100));
    for (const _ of range(12)) {
      h.send(['large'], fill(60 * KB));
      await h.checkpoint();
      await h.system.crash();
      expect(h.bytes()).toBeLessThan(6 * 130 * KB);
    }
  });
});

test('after a rescale, a thread with little state lets go of the file of a large key', async () => {
  const h = await hoard();
  h.send(range(100), fill(200));
  h.send(['large'], fill(1000 * KB));
  await h.checkpoint();
  await h.system.rescale(3);
  h.send(['large'], fill(1));
  await h.passCheckpoints(3);
  expect(h.bytes()).toBeLessThan(5 * 25 * KB);
});

test.each([
  ['a large value', (h) => h.send(['large'], fill(1000 * KB))],
  ['a large map', (h) => h.send([0], (state) => range(1000).forEach((n) => state.map.put(n, text(KB))))],
  ['a large broadcast map', (h) => h.broadcast((state) => state.shared.put('large', text(1000 * KB)))],
])('%s is not written again while small things change beside it', async (_, grow) => {
  const h = await hoard();
  grow(h);
  await h.checkpoint();
  let written = 0;
  for (const round of range(20)) {
    h.send(range(10), (state) => (state.map.put('n', round), state.own.update([round])));
    written += await h.checkpoint();
  }
  expect(written).toBeLessThan(20 * KB);
});

test('state that only grows is written once', async () => {
  const h = await hoard();
  let written = 0;
  for (const round of range(10)) {
    h.send(
      range(200).map((key) => `${round} ${key}`),
      fill(500),
    );
    written += await h.checkpoint();
  }
  expect(written).toBeLessThan(1.1 * 1000 * KB);
});
