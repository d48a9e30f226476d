/** Source positions and the two-phase commit of sinks. */
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { defineSink, defineSource, fileSink, fileSource, from } from 'keyloom';
import { expect, test } from 'vitest';
import { tally } from './apps/tally.js';
import { eventsOf, filesIn, newFolder, published, range, refusal, simulate, sumsOf, until } from './drive.js';

const counted = (source) =>
  from(source)
    .keyBy(({ key }) => key)
    .to(tally);
const never = () => new Promise(() => {});

/** A sink that stands for a database with transactions. `calls` has all that was called, in order. */
function transactional(overrides = () => ({})) {
  const [calls, transactions] = [[], new Map()];
  const sink = defineSink({
    name: 'database',
    open({ runId, thread }) {
      const open = [];
      const writer = {
        recovered: () => void calls.push('recovered'),
        write: (records) => void (calls.push('write'), open.push(...records)),
        prepare: ({ id, publish }) => (
          calls.push(`prepare ${publish}`),
          { name: `${runId} ${thread} ${id}`, rows: open.splice(0) }
        ),
        commit: ({ name, rows }) => void (calls.push('commit'), transactions.set(name, rows)),
      };
      return { ...writer, ...overrides(writer) };
    },
  });
  return { flow: from(tally.outputs.sums).into(sink), calls, rows: () => [...transactions.values()].flat() };
}

test.each(range(5))('counts and commits each record of a source once through crashes, seed %i', async (seed) => {
  const starts = [];
  const source = defineSource({
    name: 'numbers',
    splits: () => ['a', 'b', 'c'],
    async *read(split, position = 0) {
      starts.push(position);
      for (let at = position; at < 1000; at += 10)
        yield { records: range(10).map(() => ({ key: split, add: 1 })), position: at + 10 };
    },
  });
  const { flow, rows } = transactional();
  const system = await simulate({ flows: [counted(source), flow] }, { seed });
  for (const threads of [3, 1, 4, 2]) {
    for (const _ of range(2)) await system.checkpoint();
    await system.state(tally, 'a');
    await system.crash({ threads });
  }
  await system.drained;
  await system.stop();
  expect(starts.some((position) => position > 0 && position < 1000)).toBe(true);
  expect(rows().sort()).toEqual([...'abc'].flatMap((key) => range(1000).map((n) => `${key}=${n + 1}`)).sort());
});

test('stores the position as it was yielded, although the source goes on to change that object', async () => {
  let isWaiting = false;
  const source = defineSource({
    name: 'reusing',
    splits: () => ['only'],
    async *read(_split, position = { next: 0 }) {
      while (position.next < 2) {
        if (++position.next === 2 && !isWaiting) await ((isWaiting = true), never());
        yield { records: [{ key: 'a', add: 1 }], position };
      }
    },
  });
  const system = await simulate({ flows: [counted(source)] });
  await until(() => isWaiting);
  await system.checkpoint();
  await system.crash();
  await system.drained;
  expect(await sumsOf(system)).toEqual({ a: 2 });
});

test('stores the initial position before it reads, and reports a position only once it is durable', async () => {
  const [reads, committed] = [[], []];
  let now = 100;
  const source = defineSource({
    name: 'live',
    splits: () => ['only'],
    initialPosition: () => now,
    async *read(split, position) {
      reads.push(position);
      yield { records: [{ key: split, add: 1 }], position: position + 1 };
    },
    committed: (_split, position) => void committed.push(position),
  });
  const system = await simulate({ flows: [counted(source)] });
  await system.drained;
  expect(committed).not.toContain(101);
  now = 900;
  await system.crash({ threads: 3 });
  await system.drained;
  expect(reads).toEqual([100, 100]);
  await system.stop();
  expect(committed.at(-1)).toBe(101);
});

test('keeps the position of a split that one run does not list', async () => {
  let splits = ['a', 'b'];
  const source = defineSource({
    name: 'changing',
    splits: () => splits,
    async *read(split, isRead) {
      if (!isRead) yield { records: [{ key: split, add: 1 }], position: true };
    },
  });
  const system = await simulate({ flows: [counted(source)] });
  for (const next of [['b'], ['a', 'b', 'c']]) {
    await system.drained;
    await system.checkpoint();
    splits = next;
    await system.crash({ threads: next.length });
  }
  await system.drained;
  expect(await sumsOf(system)).toEqual({ a: 1, b: 1, c: 1 });
});

test('tells a source where its splits stand, and reads a forgotten one as new', async () => {
  const seen = [];
  let step = 0;
  const source = defineSource({
    name: 'changing',
    async *splits({ currentPositions }) {
      if (step > 0) return;
      const reach = async (expected) => {
        let positions;
        do positions = Object.fromEntries(await currentPositions());
        while (!isDeepStrictEqual(positions, expected));
        step++;
      };
      yield ['a', 'b', 'c'];
      await reach({ a: 1, b: 1, c: 1 });
      yield ['a', 'b'].map((split) => ({ split, forget: true }));
      await reach({ c: 1 });
      yield ['a'];
      await reach({ a: 1, c: 1 });
    },
    open: ({ positions }) => void seen.push([...positions.keys()].sort()),
    async *read(split, position = 0) {
      yield { records: [{ key: split, add: 1 }], position: position + 1 };
    },
  });
  const system = await simulate({ flows: [counted(source)] });
  await system.drained;
  await system.checkpoint();
  await system.crash({ threads: 3 });
  expect(await sumsOf(system)).toEqual({ a: 2, b: 1, c: 1 });
  expect(seen).toEqual([[], ['a', 'c']]);
});

test('reads on in a file that has grown, and fails on one that was replaced', async () => {
  const file = join(newFolder(), 'in.jsonl');
  const line = (key) => `{"key":"${key}","add":1}\n`;
  writeFileSync(file, line('a'));
  const system = await simulate({ flows: [counted(fileSource('lines', file))] });
  eventsOf(system, 'error');
  const restartAfter = async (change) => {
    await system.drained;
    await system.checkpoint();
    change();
    await system.crash();
    await system.drained;
  };
  await restartAfter(() => appendFileSync(file, line('b')));
  expect(await sumsOf(system)).toEqual({ a: 1, b: 1 });
  const error = await refusal(restartAfter(() => writeFileSync(file, line('x').repeat(3))));
  expect(error.message).toContain(file);
});

test('writes, prepares and commits in that order, and publishes for checkpoint() but not for a reply', async () => {
  const { flow, calls } = transactional();
  const system = await simulate({ flows: [flow] }, { threads: 1 });
  await system.ask(tally, 'a', { add: 1 });
  await until(() => calls.includes('commit'));
  await system.checkpoint();
  expect(calls).toEqual(['recovered', 'write', 'prepare false', 'commit', 'prepare true', 'commit']);
});

test('keeps what was prepared until its commit has resolved, and commits it on every thread before recovered', async () => {
  let hangs = true;
  const { flow, calls, rows } = transactional(() => (hangs ? { commit: never } : {}));
  const system = await simulate({ flows: [flow] }, { threads: 3 });
  for (const round of range(3))
    await Promise.all(range(10).map((key) => system.ask(tally, `${round}.${key}`, { add: 1 })));
  expect(rows()).toEqual([]);
  hangs = false;
  calls.length = 0;
  await system.crash({ threads: 2 });
  expect(rows().sort()).toEqual(range(3).flatMap((round) => range(10).map((key) => `${round}.${key}=1`)));
  expect(calls.slice(calls.indexOf('recovered'))).toEqual(['recovered', 'recovered']);
});

test('commits nothing for a failed checkpoint until a later one covers it', async () => {
  const { flow, rows } = transactional();
  const system = await simulate({ flows: [flow] });
  eventsOf(system, 'checkpointFailed');
  await system.ask(tally, 'a', { add: 1 }, { durable: false });
  system.platform.disk.failureRate = 1;
  await refusal(system.checkpoint());
  await system.settle();
  expect(rows()).toEqual([]);
  system.platform.disk.failureRate = 0;
  await system.checkpoint();
  expect(rows()).toEqual(['a=1']);
});

test.each(['write', 'prepare', 'commit'])(
  'recovers from a sink whose %s fails once, and commits once',
  async (call) => {
    let fails = true;
    const { flow, rows } = transactional((writer) => ({
      async [call](argument) {
        if (fails) throw ((fails = false), new Error('connection lost'));
        return writer[call](argument);
      },
    }));
    const system = await simulate({ flows: [flow] });
    const recoveries = eventsOf(system, 'recovered');
    for (const key of range(10)) system.send(tally, key, { add: 1 });
    await system.stop();
    expect(recoveries).toMatchObject([{ cause: { code: 'SINK_FAILED' } }]);
    expect(rows().sort()).toEqual(range(10).map((key) => `${key}=1`));
  },
);

test('hides uncommitted files behind a dot, and after a crash publishes what replies promised and removes the rest', async () => {
  const out = newFolder();
  const system = await simulate({ flows: [from(tally.outputs.sums).into(fileSink('sums', out))] });
  await system.ask(tally, 'a', { add: 1 });
  // Enough to be written out without waiting for a checkpoint.
  for (const _ of range(600)) system.send(tally, 'b'.repeat(1000), { add: 1 });
  await system.settle();
  const parts = () => filesIn(out).filter((name) => !name.startsWith('.keyloom-folder-'));
  expect(parts().length).toBeGreaterThan(0);
  expect(published(out)).toEqual([]);
  await system.crash({ threads: 1 });
  expect(published(out)).toEqual(['a=1']);
  expect(parts()).toHaveLength(1);
});
