import fc from 'fast-check';
import { aggregates, aggregatingState, defineActor, defineApp, tumblingWindow } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, test } from 'vitest';
import { count as handWritten } from '../../routing/events.js';

type Sale = { n: number };
const of = ({ n }: Sale) => n;
const { all, count, distinct, max, maxBy, mean, min, minBy, sum, top } = aggregates;
const everything = (size: number) =>
  all({
    count: count<Sale>(),
    distinct: distinct(of),
    mean: mean(of),
    sum: sum(of),
    ends: all({ min: min(of), max: max(of), minBy: minBy(of), maxBy: maxBy(of) }),
    top: top(size, of),
  });

function bruteForce(numbers: number[], size: number) {
  const total = numbers.reduce((a, b) => a + b, 0);
  const [min, max] = [Math.min(...numbers), Math.max(...numbers)];
  return {
    count: numbers.length,
    distinct: new Set(numbers).size,
    mean: total / numbers.length,
    sum: total,
    ends: { min, max, minBy: { n: min }, maxBy: { n: max } },
    top: numbers
      .toSorted((a, b) => b - a)
      .slice(0, size)
      .map((n) => ({ n })),
  };
}

const addAll = (aggregate, numbers: unknown[]) =>
  numbers.reduce((accumulator, n) => aggregate.add({ n }, accumulator), aggregate.createAccumulator());

test('each gives what brute force does, however the records are parted and merged', () => {
  const parts = fc.array(fc.array(fc.integer({ min: -50, max: 50 }), { maxLength: 40, size: 'max' }), { maxLength: 4 });
  const property = fc.property(parts, fc.integer({ min: 1, max: 30 }), (lists, size) => {
    fc.pre(lists.flat().length > 0);
    const aggregate = everything(size);
    const merged = lists.map((list) => addAll(aggregate, list)).reduce((a, b) => aggregate.merge!(a, b));
    expect(aggregate.getResult(merged)).toEqual(bruteForce(lists.flat(), size));
  });
  fc.assert(property, { seed: 1, numRuns: 80 });
});

test.each(Object.entries({ sum, mean, min, max, minBy, maxBy, distinct, top: (by) => top(2, by) }))(
  '%s refuses a bad value, and leaves the accumulator as it was',
  (name, make) => {
    const aggregate = make(of);
    const accumulator = addAll(aggregate, [1, 2]);
    const bad = [NaN, undefined, null, {}, name === 'distinct' ? '\ud800' : '3'];
    if (['sum', 'mean', 'distinct'].includes(name)) bad.push(Infinity);
    for (const n of bad) expect(() => aggregate.add({ n }, accumulator)).toThrow(`aggregates.${name} needs`);
    expect(accumulator).toEqual(addAll(aggregate, [1, 2]));
    expect(() => make('n')).toThrow('must be a function');
  },
);

test('no part of all takes a record that another refuses', () => {
  const picky = { ...handWritten, add: ({ n }: Sale, total: number) => (n === 13 ? JSON.parse('') : total + 1) };
  const aggregate = all({ seen: distinct(of), mean: mean(() => 1), inner: all({ picky, sum: sum(of) }) });
  const accumulator = addAll(aggregate, [1]);
  for (const n of ['text', 13]) expect(() => aggregate.add({ n }, accumulator)).toThrow();
  expect(accumulator).toEqual(addAll(aggregate, [1]));
});

test('all takes any name, starts a new part afresh, and promises only what each part does', () => {
  const named = all({ ['__proto__']: count(), constructor: count(), old: count() });
  const accumulator = named.add({}, addAll(all({ old: count() }), [1]));
  expect(JSON.stringify(named.getResult(accumulator))).toBe('{"__proto__":1,"constructor":1,"old":2}');
  expect(named.anyOrder).toBe(true);
  expect(all({ a: count(), b: handWritten })).toMatchObject({ anyOrder: false, merge: expect.any(Function) });
  expect(all({ a: count(), b: { ...handWritten, merge: undefined } }).merge).toBeUndefined();
});

test('top and distinct do not work through what they hold', () => {
  const objectsIn = (value): object[] =>
    typeof value === 'object' && value ? [value, ...Object.values(value).flatMap(objectsIn)] : [];
  const highest = top(1000, of);
  const full = addAll(
    highest,
    Array.from({ length: 1000 }, (_, n) => n),
  );
  const old = new Set(objectsIn(full));
  expect(highest.add({ n: -1 }, full)).toBe(full);
  expect(objectsIn(highest.add({ n: 5000 }, full)).filter((part) => !old.has(part)).length).toBeLessThan(14);
  const seen = addAll(distinct(of), [7, '7', 7n, '']);
  expect(distinct(of).add({ n: 8 }, seen)).toBe(seen);
  expect(distinct(of).getResult(seen)).toBe(3);
});

test.each([false, true])(
  'in state they keep copies of records, and last through crashes (async: %s)',
  async (async) => {
    const reused = { n: 0 };
    const actor = defineActor({
      name: 'stats',
      async,
      state: { stats: aggregatingState(everything(3)) },
      receive: (n: number, { state }) => state.stats.add(Object.assign(reused, { n })),
    });
    const system = await startTest(defineApp(import.meta.url, { actors: [actor] }));
    const numbers = [5, 9, 2, 9, 7, 11, 1, 8];
    for (const backend of ['lmdb', 'heap'] as const) {
      for (const n of numbers) await system.ask(actor, 'k', n);
      await expect(system.ask(actor, 'k', NaN)).rejects.toMatchObject({ code: 'BAD_VALUE' });
      await system.checkpoint();
      await system.crash({ backend });
    }
    expect(await system.state(actor, 'k')).toEqual({ stats: bruteForce([...numbers, ...numbers], 3) });
    await system.stop();
  },
);

test.each([
  [() => aggregatingState({ ...count(), merge: undefined }), 'Give it merge(a, b), or remove anyOrder'],
  [() => tumblingWindow({ name: 'w', size: 1, aggregate: { ...count(), anyOrder: 'yes' } }), 'true or false'],
  [() => top(0, of), 'a whole number of at least 1'],
  [() => all({}), 'has no parts'],
  [() => all({ n: count }), 'part "n" of aggregates.all'],
])('refuses a wrong option where it is given (%#)', (make, words) => expect(make).toThrow(words));
