import { defineApp, elements, from, slidingWindow } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, test } from 'vitest';
import { copyRecord } from '../../../actors/windows/record-copies.js';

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

test('a copy of a record equals it, and shares no part with it', () => {
  class Money {
    parts = [1];
  }
  const error = new TypeError('text', { cause: {} });
  const bare = Object.assign(Object.create(null) as object, { a: [] });
  const record = [
    new Money(),
    error,
    bare,
    new Date(5),
    new Map([[{}, {}]]),
    new Set([[]]),
    Buffer.of(1),
    Int8Array.of(2),
  ];
  const objectsIn = (value: unknown): unknown[] => {
    if (typeof value !== 'object' || value === null) return [];
    const parts = value instanceof Map || value instanceof Set ? [...value.entries()].flat() : Object.values(value);
    return [value, ...[...parts, (value as Error).cause].flatMap(objectsIn)];
  };
  const copy = copyRecord(record);
  expect(copy).toStrictEqual(record);
  expect(objectsIn(copy).filter((part) => objectsIn(record).includes(part))).toEqual([]);
});
