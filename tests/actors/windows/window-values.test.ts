import { deadLetters, defineApp, elements, from, sessionWindow, slidingWindow, tumblingWindow } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, test } from 'vitest';

type Sale = { at: number; quantity: number; line?: { quantity: number } };

test.each([false, true])('each sliding window gets a record of its own (nested: %s)', async (isNested) => {
  const sold = slidingWindow({
    name: 'sold',
    size: 30,
    slide: 10,
    aggregate: {
      createAccumulator: () => 0,
      add: (sale: Sale, sum: number) => sum + ((sale.line ?? sale).quantity *= 2),
      getResult: (sum: number) => sum,
    },
  });
  const sales = [101, 102].map((at): Sale => ({ at, quantity: 1, ...(isNested && { line: { quantity: 1 } }) }));
  const flow = from(elements('sales', sales))
    .eventTime(({ at }) => at)
    .keyBy(() => 'shop')
    .to(sold);
  const system = await startTest(defineApp(import.meta.url, { flows: [flow] }));
  const sums: number[] = [];
  system.subscribe(sold.outputs.results, ({ value }) => sums.push(value));
  await system.drained;
  await system.stop();
  expect(sums).toEqual([4, 4, 4]);
});

const hoard = {
  createAccumulator: (): Buffer[] => [],
  add: (at: number, kept: Buffer[]) => (kept.push(Buffer.alloc(at < 10 ? 6 * 2 ** 20 : 1)), kept),
  merge: (a: Buffer[], b: Buffer[]) => a.concat(b),
  getResult: (kept: Buffer[]) => kept.length,
};

test.each([
  tumblingWindow({ name: 'tumbling', size: 10, aggregate: hoard }),
  sessionWindow({ name: 'session', gap: 10, aggregate: hoard }),
])('a $name window that has outgrown the limit on size does not keep later ones from opening', async (window) => {
  const flow = from(elements('times', [1, 2, 3, 100, 200]))
    .eventTime((at) => at, { outOfOrder: 1000 })
    .keyBy(() => 'k')
    .to(window);
  const system = await startTest(defineApp(import.meta.url, { flows: [flow] }));
  await system.drained;
  expect(system.collected(window.outputs.results).map(({ value }) => value)).toEqual([3, 1, 1]);
  expect(system.collected(deadLetters).filter(({ kind }) => kind !== 'state')).toEqual([]);
  await system.stop();
});
