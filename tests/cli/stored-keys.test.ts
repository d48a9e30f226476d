import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { spansOf } from '../../dist/runtime/checkpoint/log/format.js';
import { findKey, scanKeys } from '../../dist/runtime/inspect/key-scan.js';
import { viewOf } from '../../dist/runtime/inspect/key-view.js';
import { overviewOf } from '../../dist/runtime/inspect/overview.js';
import { StoredFolder } from '../../dist/runtime/inspect/stored-folder.js';
import { launch, newFolder, range } from '../checkpoint/drive.js';
import app, { keeper, Money, other } from './apps/keeper.js';

const SEEDS = Number(process.env.SEEDS ?? 1);
const FAR = 8e12;

const value = fc.oneof(
  fc.integer(),
  fc.double({ min: 0.1, max: 9, noNaN: true }),
  fc.nat(4000).map((length) => 'é'.repeat(length)),
  fc.bigInt(),
  fc.date({ noInvalidDate: true }).map((at) => ({ at, seen: new Set([Buffer.of(1)]), by: new Map([[1, 2]]) })),
  fc.nat().map((cents) => new Money(cents)),
);
const call = (names: string[], methods: string[], ...args) =>
  fc.tuple(fc.constantFrom(...names), fc.constantFrom(...methods), ...args);
const mapKey = fc.constantFrom(1, '1', 'a', '__proto__');
const timer = [fc.constantFrom(FAR, FAR + 1), fc.constantFrom(undefined, '', 'undefined')];
const anyCall = fc.oneof(
  call(['value', 'kept'], ['update'], value),
  call(['list', 'log'], ['add'], value),
  call(['list', 'log'], ['update', 'addAll'], fc.array(value, { maxLength: 3 })),
  call(['map', 'index'], ['put'], mapKey, value),
  call(['map', 'index'], ['remove'], mapKey),
  call(['highest'], ['add'], fc.integer()),
  call(['value', 'kept', 'list', 'log', 'map', 'index', 'highest'], ['clear']),
  call(
    ['timers'],
    ['registerEventTime', 'deleteEventTime', 'registerProcessingTime', 'deleteProcessingTime'],
    ...timer,
  ),
);
const clearAll = ['value', 'kept', 'list', 'log', 'map', 'index', 'highest'].map((name) => [name, 'clear']);
const message = fc.record({
  actor: fc.constantFrom(keeper, keeper, other),
  key: fc.nat(60).map((n) => ['', 'zoë', 'k'.repeat(1024)][n] ?? String(n)),
  calls: fc.oneof({ arbitrary: fc.array(anyCall), weight: 6 }, { arbitrary: fc.constant(clearAll), weight: 1 }),
});

function opened(dir: string) {
  const folder = StoredFolder.open(dir);
  onTestFinished(() => folder.close());
  return { folder, checkpoint: folder.checkpoint()! };
}

function viewsIn({ folder, checkpoint }, memoryBytes?: number) {
  const keys = scanKeys(folder, checkpoint, { actor: 0, keepsValues: true, memoryBytes });
  return [...keys].map((key) => viewOf(key, checkpoint.catalog[0])).sort((a, b) => (a.key < b.key ? -1 : 1));
}

test.each(range(SEEDS))('keys read from disk equal those of the running system, with seed %i', async (seed) => {
  const dir = newFolder();
  const messages = fc.sample(message, { seed, numRuns: 1800 });
  const timers = new Map<string, Set<string>>();
  for (const [threads, backend] of fc.sample(
    fc.shuffledSubarray(
      [
        [1, 'heap'],
        [3, 'lmdb'],
        [2, 'heap'],
      ],
      { minLength: 3 },
    ),
    { seed, numRuns: 1 },
  )[0]) {
    const system = await launch({ dir, threads, backend, cacheMb: 0.05, keyGroups: 5 }, app);
    for (const [count, { actor, key, calls }] of messages.splice(0, 600).entries()) {
      system.send(actor, key, calls);
      for (const [, method, at, tag] of calls.filter(([name]) => name === 'timers' && actor === keeper)) {
        const ofKey = timers.get(key) ?? timers.set(key, new Set()).get(key)!;
        const id = JSON.stringify([method.includes('Event') ? 'event' : 'processing', at, tag]);
        ofKey[method.startsWith('register') ? 'add' : 'delete'](id);
      }
      if (count % 40 === 39) await system.settle().then(() => system.checkpoint());
    }

    const stored = opened(dir);
    const views = viewsIn(stored);
    const scanned = new Map();
    for await (const [key, state] of system.scan(keeper)) scanned.set(key, state);
    const withTimers = [...timers].filter(([, ids]) => ids.size > 0).map(([key]) => key);
    expect(views.map(({ key }) => key)).toEqual([...new Set([...scanned.keys(), ...withTimers])].sort());
    for (const view of views) {
      expect(view.state).toEqual(scanned.get(view.key) ?? (await system.state(keeper, view.key)));
      const ids = view.timers.map(({ domain, timestamp, tag }) => JSON.stringify([domain, timestamp, tag]));
      expect(new Set(ids)).toEqual(timers.get(view.key) ?? new Set());
    }
    for (const view of views.slice(0, 10)) {
      expect(viewOf(findKey(stored.folder, stored.checkpoint, 0, view.key), stored.checkpoint.catalog[0])).toEqual(
        view,
      );
    }
    // With so little memory it needs an index for each group, and a pass for every key or two.
    expect(viewsIn(stored, 500)).toEqual(views);

    const { actors } = overviewOf(stored.folder, stored.checkpoint, { onProgress() {}, warn() {} });
    const { keys, timers: timerCount } = (await system.metrics()).actors.other;
    expect([actors[1].keys, actors[1].timers.event.count + actors[1].timers.processing.count]).toEqual([
      keys,
      timerCount,
    ]);
    const logged = [...scanned.values()].reduce((sum, { log }) => sum + log.length, 0);
    expect(actors[0].states.find(({ name }) => name === 'log')!.entries).toBe(logged);
    await system.stop();
  }
});

test('outlasts a system that compacts and deletes the segments under it', async () => {
  const dir = newFolder();
  const system = await launch({ dir, checkpoints: { retain: 1 } }, app);
  async function write(round: number) {
    for (const key of range(20)) system.send(keeper, key, [['value', 'update', [round, 'x'.repeat(10_000)]]]);
    await system.settle();
    await system.checkpoint();
  }
  const roundsIn = (stored) => viewsIn(stored).map(({ state }) => state.value[0]);

  await write(0);
  const early = opened(dir);
  let round = 0;
  while (spansOf(early.checkpoint).some(({ file }) => fs.existsSync(join(dir, file)))) await write(++round);
  expect(roundsIn(early)).toEqual(range(20).map(() => 0));

  // As if the segments had gone between the reading of the log and their opening.
  const stale = vi.spyOn(fs, 'readFileSync').mockReturnValueOnce(early.folder.log!);
  const late = opened(dir);
  expect(stale).toHaveBeenCalledTimes(2);
  stale.mockRestore();
  expect(roundsIn(late)).toEqual(range(20).map(() => round));
});
