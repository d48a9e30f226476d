/** An export and an import lose nothing: the app cannot tell the result from the folder that it came from. */
import assert from 'node:assert';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { appActors } from '../../dist/runtime/checkpoint/log/catalog.js';
import { StoredFolder } from '../../dist/runtime/inspect/stored-folder.js';
import { ledgersOf } from '../../dist/runtime/inspect/thread-parts.js';
import { statusOf } from '../../dist/runtime/observe/status.js';
import { launch, newFolder, published, range, until } from '../checkpoint/drive.js';
import { anyValue } from './any-value.js';
import app, { events, keeper, ordered } from './apps/everything.js';
import { exported, imported, scanned } from './commands.js';

const SEEDS = Number(process.env.SEEDS ?? 2);
const KEYS = ['', 'zoë', '__proto__', 'k'.repeat(1024), ...range(20).map(String)];

const call = (names: string[], methods: string[], ...args) =>
  fc.tuple(fc.constantFrom(...names), fc.constantFrom(...methods), ...args);
const item = anyValue.map((value) => value ?? 0);
const mapKey = fc.constantFrom(1, '1', -Infinity, 'a', '__proto__', '$map');
const tag = fc.constantFrom(undefined, '', 'due');
const anyCall = fc.oneof(
  call(['value', 'kept'], ['update'], anyValue),
  call(['list', 'log', 'pending'], ['add'], item),
  call(
    ['map', 'index'],
    ['put'],
    mapKey,
    anyValue.map((value) => value ?? null),
  ),
  call(['map', 'index'], ['remove'], mapKey),
  call(['highest'], ['add'], fc.integer()),
  call(['seen'], ['add'], fc.record({ id: fc.nat() }, { noNullPrototype: true })),
  call(['value', 'list', 'log', 'map', 'index'], ['clear']),
  call(['timers'], ['registerEventTime'], fc.integer({ min: 0, max: 200_000 }), tag),
  call(['timers'], ['registerProcessingTime'], fc.constantFrom(8e12, 8e12 + 1), tag),
  call(['timers'], ['repeat'], fc.constantFrom('a', 'b c'), fc.constantFrom('100d', '200d')),
);
const anyEvent = fc.record({ key: fc.constantFrom(...KEYS), calls: fc.array(anyCall, { maxLength: 6 }) });

async function run(options, records: number, input, work) {
  const system = await launch({ ...options, args: { ...options.args, records: String(records) } }, app);
  const before = options.restoreFrom ? 60 : 0;
  await until(
    async () => (await statusOf(system)).sources.find(({ name }) => name === 'numbers').records === records - before,
  );
  for (const event of input) system.push(events, event);
  await system.settle();
  return work(system);
}

/** All that the app can see of its state. */
async function viewOf(system) {
  const replies = await Promise.all(KEYS.map((key) => system.ask(keeper, key, {}, { durable: false })));
  const { actors } = await system.metrics();
  // `settle` does not wait for the source, so the actors that it feeds are compared by their output.
  const counts = ['keeper', 'ordered', 'retimed'].map((name) => [actors[name].timers, actors[name].watermark]);
  return { kept: await scanned(system, keeper), ordered: await scanned(system, ordered), replies, counts };
}

/** All of a checkpoint but where its bytes lie, and what a restore deals out anew. A new field must be exported to pass. */
function structureOf(dir: string) {
  const folder = StoredFolder.open(dir);
  const checkpoint = folder.checkpoint();
  const ledgers = ledgersOf(folder, checkpoint);
  folder.close();
  const isFilled = ([, value]) => !(Array.isArray(value) && value.length === 0) && value !== undefined;
  const without = (object, ...names) =>
    Object.fromEntries(Object.entries(object).filter((entry) => !names.includes(entry[0]) && isFilled(entry)));
  return {
    // `kept` describes LMDB's files, which only speed up a start.
    ...without(checkpoint, 'system', 'kept'),
    catalog: appActors(checkpoint.catalog),
    host: without(checkpoint.host, 'broadcasts', 'letters'),
    parts: checkpoint.parts.map((part) => without(part, 'state', 'ledger', 'threadState', 'prepared')),
    ledgers: ledgers.map((ledger) => without(ledger, 'splits', 'floors', 'broadcasts', 'reportedBroadcasts')),
    splits: ledgers.flatMap(({ splits }) => splits).sort((a, b) => a.split.localeCompare(b.split)),
  };
}

test.each(range(SEEDS))('an app goes on from an import as from the original, with seed %i', async (seed) => {
  const input = fc.sample(anyEvent, { seed, numRuns: 150 }).map((event, at) => ({ ...event, at: 800 * at }));
  const [dir, out] = [newFolder(), newFolder()];
  const first = { dir, threads: 2 + (seed % 2), keyGroups: 6, backend: seed % 2 ? 'lmdb' : 'heap', args: { out } };
  const live = await run(first, 60, input.slice(0, 100), async (system) => {
    for (const rule of fc.sample(fc.tuple(mapKey, item), { seed, numRuns: 5 })) system.broadcast(keeper, rule);
    await system.settle();
    return scanned(system, keeper).finally(() => system.stop());
  });

  const text = await exported(dir);
  for (const part of ['"waiting"', '"everyMs"', '"stamps"', '"settings"', '"mark"', '"pending":', '"rules":'])
    expect(text).toContain(part);
  const same = await imported(text);
  expect(await exported(same)).toBe(text);
  expect(structureOf(same)).toEqual(structureOf(dir));

  const outcomes = [];
  for (const restoreFrom of [dir, await imported(text, '--key-groups', '11')]) {
    // A sink accepts another folder only if the import still says that its output was committed.
    const ownOut = newFolder();
    const options = { dir: newFolder(), restoreFrom, threads: 2, args: { out: ownOut } };
    const outcome = await run(options, 90, [], async (system) => {
      const restored = await viewOf(system);
      for (const event of input.slice(100)) system.push(events, event);
      await system.settle();
      const later = { kept: await scanned(system, keeper), ordered: await scanned(system, ordered) };
      await system.stop({ drain: true });

      return { ...restored, later, output: published(ownOut).map(JSON.stringify).sort() };
    });
    outcomes.push(outcome);
  }
  // The matchers of vitest take a field named `constructor` for the class.
  assert.deepStrictEqual(outcomes[1].kept, live);
  expect(outcomes[0].output.length).toBeGreaterThan(100);
  assert.deepStrictEqual(outcomes[1], outcomes[0]);
});
