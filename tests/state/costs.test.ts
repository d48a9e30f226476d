/** The manual's table of costs. Each operation is counted in a small and in a large collection. */
import { listState, mapState, valueState } from 'keyloom';
import { describe, expect, onTestFinished, test } from 'vitest';
import { EntryTable } from '../../dist/runtime/state/collections/entry-table.js';
import { ItemList } from '../../dist/runtime/state/collections/item-list.js';
import { Database } from '../../dist/runtime/state/lmdb/database.js';
import { weigh } from '../../dist/runtime/state/lmdb/weight.js';
import { BACKENDS, probe, range } from './probe.js';

const [SMALL, LARGE] = [700, 2100];
const TURNS = 8;

/** Counts each look at an item, an entry or a row. */
function countLooks() {
  const counter = { looks: 0 };
  const methods = [
    [ItemList, ['itemAt', 'stampAt']],
    [EntryTable, ['placeOf', 'valueAt']],
    [Database, ['read', 'write']],
  ] as const;
  for (const [{ prototype }, names] of methods) {
    for (const name of names) {
      const original = prototype[name];
      prototype[name] = function (...args) {
        counter.looks++;
        return original.apply(this, args);
      };
      onTestFinished(() => void (prototype[name] = original));
    }
  }
  return counter;
}

/** A collection is filled by 16 turns, which are 10 ms apart. Then one of them expires for each further turn. */
const FILLS = 16;
const STEP = 10;
const TTLS = [
  ['no TTL', undefined, () => 0],
  ['a TTL, in order', FILLS * STEP, () => 0],
  ['a TTL, out of order', FILLS * STEP, (turn: number) => (turn % 3) * -2.5 * STEP],
] as const;
const noCleanup = { incremental: false, background: false, snapshot: false } as const;

describe.each(BACKENDS)('on %s', (_, backend) => {
  describe.each([false, true])('async: %s', (async) => {
    test.each(TTLS)('with %s, using one item or entry costs the same at any size', async (_, after, skewOf) => {
      const counter = countLooks();
      const costAt = async (size: number) => {
        const ttl = after && { after, time: 'event' as const, cleanup: noCleanup };
        const state = {
          open: listState({ ttl }),
          full: listState({ ttl, maxLength: size / 2 }),
          map: mapState({ ttl }),
        };
        const p = await probe(state, { ...backend, async, checkpoints: { interval: '1d' } });
        // The oldest items are as many at any size, since dropping each costs one look.
        const fillOf = (turn: number) => (turn === FILLS - 4 ? size : 8);
        const play = async (turn: number, work) => {
          await p.setWatermark(turn * STEP);
          await p.turnAt(turn * STEP + skewOf(turn), 'a', work);
        };
        const use = (turn: number) =>
          play(turn, ({ open, full, map }) => {
            for (const list of [open, full]) list.add({ turn });
            map.put(`new ${turn}`, { turn });
            map.remove(turn + 2);
            return [open.size(), full.size(), map.get(turn), map.contains(turn + 1)];
          });
        for (const turn of range(FILLS)) {
          await play(turn, ({ open, full, map }) => {
            for (const list of [open, full]) list.addAll(range(fillOf(turn)));
            map.putAll(range(fillOf(turn)).map((n) => [n, { n }]));
          });
        }
        await use(FILLS);
        await p.system.checkpoint();
        counter.looks = 0;
        for (const turn of range(TURNS, FILLS + 1)) await use(turn);
        const { bytes } = await p.system.checkpoint();
        return { looks: counter.looks, bytes };
      };
      const [small, large] = [await costAt(SMALL), await costAt(LARGE)];
      expect(large.looks).toBeLessThan(1.2 * small.looks);
      expect(large.bytes).toBeLessThan(1.2 * small.bytes);
    });

    test('a checkpoint writes nothing of a collection that gave out no objects', async () => {
      const p = await probe({ list: listState(), map: mapState() }, { ...backend, async });
      await p.turn('a', ({ list, map }) => [list.addAll(range(LARGE)), map.putAll(range(LARGE).map((n) => [n, n]))]);
      await p.system.checkpoint();
      await p.turn('a', ({ list, map }) => [list.add(list.get().length), map.put('n', [...map.entries()].length)]);
      expect((await p.system.checkpoint()).bytes).toBeLessThan(1000);
      await p.system.crash();
      expect((await p.view('a')).list).toEqual(range(LARGE + 1));
    });
  });
});

test('a synchronous turn does not look at the fields of an object that it leaves alone', async () => {
  let looks = 0;
  const p = await probe({ value: valueState() }, { backend: 'lmdb' });
  await p.turn('a', ({ value }) => value.update(Object.fromEntries(range(LARGE).map((n) => [`field${n}`, n]))));
  await p.turn('a', ({ value }) => void Object.defineProperty(value.value(), 'field0', { get: () => looks++ }));
  for (const turn of range(100)) await p.turn('a', ({ value }) => void (value.value().field1 = turn));
  expect(looks).toBeLessThan(10);
});

test('the weight of an object keeps up with its growth', () => {
  const object = {};
  for (let fields = 0; fields < 20_000;) {
    for (const _ of range(100)) object[`field${fields++}`] = 0;
    expect(weigh(object)).toBeGreaterThan(0.45 * 56 * fields - 5000);
  }
});
