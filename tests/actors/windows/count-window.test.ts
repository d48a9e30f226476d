import { aggregates, countWindow, defineApp, from } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, test } from 'vitest';
import { event, keeper, keyOf, randomEvents, splitSource, valuesOf } from '../../routing/events.js';
import { events as pushed, rig } from '../../routing/parts/rig.js';

test('emits each full run of a key once, through crashes that change the threads and the backend', async () => {
  const events = randomEvents(1, 200);
  const window = countWindow({ name: 'w', size: 7, aggregate: { ...valuesOf, getResult: (values) => values } });
  const results = keeper<{ key: string; value: number[] }>('results');
  const flows = [
    from(splitSource([events], 2))
      .keyBy(keyOf)
      .to(window),
    from(window.outputs.results).keyBy(keyOf).to(results.actor),
  ];
  const system = await startTest(defineApp(import.meta.url, { flows }));
  for (const [threads, backend] of [[3, 'lmdb'] as const, [1, 'heap'] as const]) {
    await system.checkpoint();
    await system.crash({ threads, backend });
  }
  await system.drained;
  const kept = await results.kept(system);
  for (const key of new Set(events.map(keyOf))) {
    const left = events.filter((event) => event.key === key).map(({ value }) => value);
    const runs = Array.from({ length: Math.floor(left.length / 7) }, () => left.splice(0, 7));
    expect(kept.filter((result) => result.key === key).map(({ value }) => value)).toEqual(runs);
    expect((await system.state(window, key))?.accumulator ?? []).toEqual(left);
  }
  await system.stop();
});

test('does not count a record that the aggregate refuses', async () => {
  const window = countWindow({ name: 'w', size: 2, aggregate: aggregates.sum((n: number) => n) });
  const system = await startTest(defineApp(import.meta.url, { actors: [window] }));
  system.send(window, 'k', 1);
  await expect(system.ask(window, 'k', NaN)).rejects.toMatchObject({ code: 'BAD_VALUE' });
  system.send(window, 'k', 2);
  await system.stop();
  expect(system.collected(window.outputs.results)).toEqual([{ key: 'k', value: 3 }]);
});

test.each([
  [{ size: '1m' }, 'size of countWindow "w" must be a whole number of at least 1'],
  [{ size: 0 }, 'at least 1'],
  [{ earlyEvery: 5 }, 'has no option "earlyEvery"'],
])('refuses %j', (change, words) => {
  expect(() => countWindow({ name: 'w', size: 1, aggregate: aggregates.count(), ...change })).toThrow(words);
});

test('migrates the accumulator of a run that is not full yet', async () => {
  const { start } = rig();
  const run = async (options, times: number[]) => {
    const window = countWindow({ name: 'w', size: 3, ...options });
    const system = await start([from(pushed).keyBy(keyOf).to(window)]);
    for (const at of times) system.push(pushed, event(at));
    await system.stop();
    return system.collected(window.outputs.results);
  };
  await run({ aggregate: aggregates.count() }, [1, 2]);
  const migrate = (records: number) => new Array(records).fill(0);
  expect(await run({ aggregate: valuesOf, version: 2, migrate }, [7])).toEqual([{ key: 'a', value: [0, 0, 7] }]);
});
