import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RecordSorter } from '../../../runtime/checkpoint/loading/record-sorter.js';
import type { Bytes } from '../../../runtime/codec/bytes.js';

/** A record is its key, in one byte, and then its number and some padding. */
function sortAll(records: readonly { order: number; key: number; padding: number }[], runBytes: number) {
  let openFiles = 0;
  const openSpill = () => {
    const blocks: Buffer[] = [];
    openFiles++;
    return {
      append: (bytes: Uint8Array) => blocks.push(Buffer.from(bytes)) - 1,
      read: (start: number, target: Uint8Array) => target.set(blocks[start]),
      remove: () => void openFiles--,
    };
  };
  const sorter = new RecordSorter(
    { runBytes, openSpill },
    records.reduce((sum, { padding }) => sum + 5 + padding, 0),
  );
  for (const [number, { order, key, padding }] of records.entries()) {
    const bytes = Buffer.alloc(5 + padding, key) as Bytes;
    bytes.writeUInt32LE(number, 1);
    sorter.add(order, bytes, 0, 1, bytes.length);
  }
  const runs = Array.from(sorter.runs(), ({ bytes, starts, endsKey, isFresh }) => ({
    numbers: Array.from(starts, (start) => bytes.readUInt32LE(start + 1)),
    endsKey: [...endsKey],
    isFresh,
  }));
  sorter.close();
  expect(openFiles).toBe(0);
  return runs;
}

const anyOrder = fc.oneof(fc.integer({ min: 0, max: 2 ** 32 - 1 }), fc.constantFrom(0, 1, 2 ** 31, 2 ** 32 - 1));
const anyRecord = fc.record({ order: anyOrder, key: fc.nat(2), padding: fc.constantFrom(0, 0, 10, 300) });

test("gives every record once, a key's records together and as they came, and says which keys are new", () => {
  const property = fc.property(
    fc.array(anyRecord, { maxLength: 200, size: 'max' }),
    fc.constantFrom(16, 200, 3000, 1e6),
    (records, runBytes) => {
      const nameOf = (number: number) => `${records[number]?.order} ${records[number]?.key}`;
      const lastOfKey = new Map<string, number>();
      const runs = sortAll(records, runBytes);
      for (const { numbers, endsKey, isFresh } of runs) {
        const names = numbers.map(nameOf);
        const orders = numbers.map((number) => records[number].order);
        expect(orders).toEqual(orders.toSorted((a, b) => a - b));
        expect(endsKey).toEqual(names.map((name, at) => Number(names.lastIndexOf(name) === at)));
        expect(endsKey).toEqual(names.map((name, at) => Number(names[at + 1] !== name)));
        if (isFresh) expect(names.filter((name) => lastOfKey.has(name))).toEqual([]);
        for (const number of numbers) {
          if (number <= (lastOfKey.get(nameOf(number)) ?? -1)) expect.fail(`Record ${number} comes too late.`);
          lastOfKey.set(nameOf(number), number);
        }
      }
      expect(runs.flatMap(({ numbers }) => numbers).length).toBe(records.length);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test.each([
  ['spread evenly', (number: number) => Math.imul(number, 0x9e3779b1) >>> 0, true],
  ['all of one key', () => 12345, false],
])('holds about one run in memory when there are a thousand times as many records, %s', (_, orderOf, isSorted) => {
  const records = Array.from({ length: 10_000 }, (_, number) => ({ order: orderOf(number), key: 0, padding: 95 }));
  const runs = sortAll(records, 1000);
  expect(Math.max(...runs.map(({ numbers }) => numbers.length))).toBeLessThanOrEqual(10);
  expect(runs.every(({ isFresh }) => isFresh)).toBe(isSorted);
  const orders = runs.flatMap(({ numbers }) => numbers.map((number) => records[number].order));
  expect(orders).toEqual(records.map(({ order }) => order).sort((a, b) => a - b));
});
