/** What records cost is counted beside few and beside many records of their own key that they do not match. */
import { describe, expect, it } from 'vitest';
import { StoredCodec } from '../../../dist/runtime/codec/stored/stored-codec.js';
import { EntryTable } from '../../../dist/runtime/state/collections/entry-table.js';
import { ItemList } from '../../../dist/runtime/state/collections/item-list.js';
import { Database } from '../../../dist/runtime/state/lmdb/database.js';
import { TimerTable } from '../../../dist/runtime/time/timer-table.js';
import { plant } from '../../simulation/plant.js';
import { BACKENDS } from '../../state/probe.js';
import type { Rule } from './join-model.js';
import { startPushed } from './rig.js';

/** Even the few make each map large. On LMDB, a small one is read and written whole. */
const [FEW, MANY] = [600, 6000];
const ROUNDS = 12;
/** The range of a record at 0, and the window that it is in. */
const REACH = 50_000;

/** Counts each look at an item, entry, row or timer, and the fields of each value that is copied. */
function countWork() {
  const counter = { work: 0 };
  const methods = [
    [ItemList, ['itemAt']],
    [EntryTable, ['placeOf', 'valueAt']],
    [Database, ['read', 'write']],
    [TimerTable, ['find']],
    [StoredCodec, ['write', 'read']],
  ] as const;
  for (const [{ prototype }, names] of methods)
    for (const name of names) plant(prototype, name, (original, ...args) => (counter.work++, original(...args)));
  plant(ItemList.prototype, 'toArray', function (toArray) {
    counter.work += this.size;
    return toArray();
  });
  plant(StoredCodec.prototype, 'adopt', (adopt, value, ...rest) => {
    counter.work += JSON.stringify(value).split(',').length;
    return adopt(value, ...rest);
  });
  return counter;
}

/** Each of 0 to `count` - 1, far from in order. */
const shuffled = (count: number) => Array.from({ length: count }, (_, index) => (index * 7919) % count);

describe.each(BACKENDS)('on %s', (_, backend) => {
  it.each<[string, Rule]>([
    ['within', { kind: 'full', within: { before: REACH, after: REACH } }],
    ['window', { kind: 'full', window: REACH }],
    ['no bound', { kind: 'inner' }],
    ['asOfJoin', { kind: 'asOf', within: REACH }],
  ])('a record costs the same at ten times the records held: %s', async (name, rule) => {
    const counter = countWork();
    const costBeside = async (count: number) => {
      const options = { ...backend, backend: 'heap' as const, threads: 1, checkpoints: { interval: '1d' as const } };
      const { system, joined, push, advance } = await startPushed(rule, options);
      // They begin right beside the range of the measured records, and many share a timestamp.
      for (const index of shuffled(count)) {
        push('left', REACH + ROUNDS + (index % 2 === 0 ? 20 * index : 0));
        if (name !== 'no bound') push('right', 20 * REACH + 40 * index);
      }
      await system.settle();
      await system.checkpoint();
      await system.crash({ backend: backend.backend });
      await system.checkpoint();
      let bytes = 0;
      counter.work = 0;
      for (const round of shuffled(ROUNDS)) {
        push('left', REACH + ROUNDS + 2 * round + 1);
        push('left', REACH + ROUNDS);
        push('left', round);
        // With no bound, a right record would match all of them.
        push('right', round, round, name === 'no bound' ? 'b' : 'a');
        await system.settle();
        if (round % 4 === 0) bytes += (await system.checkpoint()).bytes;
      }
      await advance(REACH + ROUNDS - 1);
      bytes += (await system.checkpoint()).bytes;
      const cost = { work: counter.work, bytes, pairs: system.collected(joined.outputs.pairs).length };
      await system.stop();
      return cost;
    };
    const [few, many] = [await costBeside(FEW), await costBeside(MANY)];
    expect([few.pairs, many.pairs]).toEqual(Array(2).fill({ 'no bound': 0, asOfJoin: ROUNDS }[name] ?? ROUNDS ** 2));
    expect(many.work).toBeLessThan(1.15 * few.work);
    expect(many.bytes).toBeLessThan(1.15 * few.bytes);
  });
});

it('a huge batch on LMDB matches whole, and then leaves, through a crash', async () => {
  const { system, joined, push, advance, held } = await startPushed({ kind: 'left', window: 100 }, { cacheMb: 0.01 });
  for (const value of shuffled(MANY)) push('left', value % 200, value);
  await system.settle();
  await system.checkpoint();
  await system.crash({ threads: 3, backend: 'lmdb' });
  push('right', 0);
  await advance(199);
  const pairs = system.collected(joined.outputs.pairs);
  expect(new Set(pairs.map(({ left }) => left!.value)).size).toBe(MANY);
  expect(pairs.filter(({ left, right }) => left!.at < 100 === (right !== undefined)).length).toBe(pairs.length);
  expect([pairs.length, await held()]).toEqual([MANY, { keys: 0, timers: 0 }]);
});
