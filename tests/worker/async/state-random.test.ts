import fc from 'fast-check';
import { defineActor, defineApp, listState, mapState, reducingState, valueState } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, it } from 'vitest';
import { nextLoopTurn } from './gates.js';

const OPERATIONS = ['set', 'unset', 'sum', 'add', 'replace', 'empty', 'put', 'remove', 'wipe', 'bump'] as const;
type Operation = readonly [(typeof OPERATIONS)[number], number];
interface Message {
  operations: Operation[];
  fails: boolean;
}
interface View {
  value: { n: number } | undefined;
  sum: number | undefined;
  list: { n: number }[];
  map: Map<number, { n: number }>;
}

const actor = defineActor({
  name: 'actor',
  concurrency: 2,
  state: {
    value: valueState<{ n: number }>(),
    sum: reducingState<number>((a, b) => a + b),
    list: listState<{ n: number }>({ maxLength: 4 }),
    map: mapState<number, { n: number }>(),
  },
  async receive({ operations, fails }: Message, { state: { value, sum, list, map } }) {
    for (const [operation, n] of operations) {
      await nextLoopTurn();
      if (operation === 'set') value.update({ n });
      else if (operation === 'unset') value.clear();
      else if (operation === 'sum') sum.add(n);
      else if (operation === 'add') list.add({ n });
      else if (operation === 'replace') list.update(list.get().slice(1));
      else if (operation === 'empty') list.clear();
      else if (operation === 'put') map.put(n, { n });
      else if (operation === 'remove') map.remove(n);
      else if (operation === 'wipe') map.clear();
      else for (const object of [value.value(), list.get()[n], map.get(n)]) if (object) object.n += 10;
    }
    if (fails) throw new Error('failed');
  },
});

function apply(view: View, [operation, n]: Operation) {
  if (operation === 'set') view.value = { n };
  else if (operation === 'unset') view.value = undefined;
  else if (operation === 'sum') view.sum = (view.sum ?? 0) + n;
  else if (operation === 'add') view.list = [...view.list, { n }].slice(-4);
  else if (operation === 'replace') view.list.shift();
  else if (operation === 'empty') view.list = [];
  else if (operation === 'put') view.map.set(n, { n });
  else if (operation === 'remove') view.map.delete(n);
  else if (operation === 'wipe') view.map.clear();
  else for (const object of [view.value, view.list[n], view.map.get(n)]) if (object) object.n += 10;
}

const operation = fc.tuple(fc.constantFrom(...OPERATIONS, 'add', 'add', 'put', 'put', 'bump'), fc.nat(3));
const step = fc.record({
  key: fc.constantFrom('a', 'b', 'c'),
  operations: fc.array(operation, { maxLength: 6 }),
  fails: fc.nat(4).map((n) => n === 4),
  after: fc.nat(24).map((n) => (['crash', 'checkpoint', 'settle', 'settle'] as const)[n - 21]),
});

it.each(['heap', 'lmdb'] as const)(
  'async turns on %s leave the state that a plain loop does, with crashes among them',
  (backend) =>
    fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 60 }), fc.nat(), async (steps, seed) => {
        const system = await startTest(defineApp(import.meta.url, { actors: [actor] }), { seed, backend });
        const model = new Map<string, View>();
        for (const { key, after, ...message } of steps) {
          if (!model.has(key)) model.set(key, { value: undefined, sum: undefined, list: [], map: new Map() });
          if (!message.fails) for (const each of message.operations) apply(model.get(key)!, each);
          system.send(actor, key, message);
          if (after) await (after === 'settle' ? system.settle() : system.checkpoint());
          if (after === 'crash') await system.crash({ threads: 1 + (seed++ % 3) });
        }
        for (const [key, view] of model) expect(await system.state(actor, key)).toEqual(view);
        await system.stop();
      }),
      { seed: 7, numRuns: backend === 'heap' ? 30 : 6, endOnFailure: true },
    ),
);
