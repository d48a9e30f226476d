/** Threads that die, and threads that are replaced by a rescale. */
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tally } from './apps/tally.js';
import { eventsOf, launch, newFolder, published, range, refusal, sumsOf, until } from './drive.js';

const KEYS = range(20).map((n) => `key${n}`);

/** Each message says which sum it expects to find, so that one out of order, lost or doubled is counted. */
function sendRound(system, round) {
  for (const key of KEYS) system.send(tally, key, { add: 1, after: round });
}

async function expectRounds(system, rounds, out) {
  for (const key of KEYS) expect(await system.state(tally, key)).toMatchObject({ sum: rounds, disorder: 0 });
  await system.stop();
  const lines = published(out).filter((line) => line.startsWith('key'));
  expect(lines.sort()).toEqual(KEYS.flatMap((key) => range(rounds).map((n) => `${key}=${n + 1}`)).sort());
}

test.each([
  ['exits', 'exit', 'THREAD_DIED', 'heap'],
  ['has an uncaught error', 'uncaught', 'THREAD_DIED', 'lmdb'],
  ['throws null', 'null', 'THREAD_DIED', 'heap'],
  ['runs out of memory', 'memory', 'OUT_OF_MEMORY', 'heap'],
])('loses and doubles nothing when a thread %s', async (_, fault, code, backend) => {
  const [out, unless] = [newFolder(), join(newFolder(), 'happened')];
  const system = await launch({ dir: newFolder(), threads: 2, threadHeapMb: 48, backend, args: { out } });
  const recoveries = eventsOf(system, 'recovered');
  sendRound(system, 0);
  const { id } = await system.checkpoint();
  sendRound(system, 1);
  await system.settle();
  system.send(tally, 'victim', { fault, unless });
  const replies = range(10).map((n) => system.ask(tally, 'victim', { add: 1 }, { durable: n % 2 === 0 }));
  const view = system.state(tally, 'victim');
  let rounds = 2;
  await until(() => (sendRound(system, rounds++), recoveries.length > 0));

  expect(recoveries).toMatchObject([{ cause: { code } }]);
  expect(recoveries[0].checkpointId).toBeGreaterThanOrEqual(id);
  expect(await Promise.all(replies)).toEqual(range(10).map((n) => n + 1));
  expect((await view).sum).toBe(10);
  await expectRounds(system, rounds, out);
});

test('gets settle, checkpoint and stop through a recovery, before any checkpoint too', async () => {
  const [dir, marks] = [newFolder(), newFolder()];
  const system = await launch({ dir, maxRestarts: 1 });
  const recoveries = eventsOf(system, 'recovered');
  for (const call of ['settle', 'checkpoint', 'stop']) {
    system.send(tally, 'a', { add: 1, fault: 'exit', unless: join(marks, call) });
    await Promise.all([system.settle(), system[call]()]);
    // Progress, after which the one restart may be used again.
    if (call !== 'stop') await system.checkpoint();
  }
  expect(recoveries).toHaveLength(3);
  expect(recoveries[0].checkpointId).toBeUndefined();
  expect(await sumsOf(await launch({ dir }))).toEqual({ a: 3 });
});

test('fails with one error after maxRestarts, and keeps the last checkpoint usable', async () => {
  const dir = newFolder();
  const system = await launch({ dir, maxRestarts: 2 });
  const [recoveries, errors] = [eventsOf(system, 'recovered'), eventsOf(system, 'error')];
  await system.ask(tally, 'a', { add: 1 });
  const calls = [system.ask(tally, 'a', { fault: 'exit' }), system.settle(), system.done];
  const reasons = await Promise.all(calls.map(refusal));
  expect(errors).toMatchObject([{ code: 'TOO_MANY_RESTARTS', cause: { code: 'THREAD_DIED' } }]);
  expect(reasons).toEqual(calls.map(() => errors[0]));
  expect(recoveries).toHaveLength(2);
  expect(() => system.send(tally, 'a', {})).toThrow(errors[0]);
  expect(await sumsOf(await launch({ dir }))).toEqual({ a: 1 });
});

test('without a dir, fails at the first dead thread', async () => {
  const system = await launch({});
  const errors = eventsOf(system, 'error');
  const error = await refusal(system.ask(tally, 'a', { fault: 'exit' }));
  expect(error).toMatchObject({ code: 'THREAD_DIED', message: expect.stringContaining('Start with a dir') });
  expect(errors).toEqual([error]);
});

test.each([
  ['with a dir', true, 'heap'],
  ['without a dir', false, 'heap'],
  ['on LMDB without a dir', false, 'lmdb'],
])('rescales while the host sends and asks and mail goes round, %s', async (_, hasDir, backend) => {
  const out = newFolder();
  const system = await launch({ dir: hasDir ? newFolder() : undefined, backend, args: { out } });
  const heard = [];
  system.subscribe(tally.outputs.sums, (line) => heard.push(line));
  const replies = [];
  let rounds = 0;
  for (const threads of [3, 2]) {
    let isDone = false;
    system.send(tally, 'k0', { add: 1, hops: 3000 });
    const rescaled = system.rescale(threads).finally(() => (isDone = true));
    await until(() => {
      sendRound(system, rounds++);
      replies.push(system.ask(tally, 'asked', { add: 1 }));
      return isDone;
    });
    await rescaled;
    expect((await system.metrics()).threads).toHaveLength(threads);
  }
  await system.settle();
  expect(await Promise.all(replies)).toEqual(range(rounds).map((n) => n + 1));
  expect((await system.state(tally, 'k1')).sum).toBe(2);
  await expectRounds(system, rounds, out);
  expect(heard.sort()).toEqual(published(out).sort());
});
