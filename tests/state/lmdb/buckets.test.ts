import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteReader, ByteWriter } from '../../../runtime/codec/bytes.js';
import { KeyBuffer } from '../../../runtime/codec/key.js';
import { END_OF_ORDER } from '../../../runtime/state/keys/key-table.js';
import { Buckets } from '../../../runtime/state/lmdb/buckets.js';
import { Database } from '../../../runtime/state/lmdb/database.js';
import { KEY_ROW, writePrefix } from '../../../runtime/state/lmdb/row-keys.js';
import { WriteBatch } from '../../../runtime/state/lmdb/write-batch.js';
import { range } from '../probe.js';

const KEYS = 300;
const ACTOR = 1;
const keyOf = (n: number) => (n === 0 ? '' : `k${n}`.padEnd(n % 50 === 1 ? 1024 : 0, '.'));
const ORDERS: Record<string, (n: number) => number> = {
  spread: (n) => Math.imul(n, 0x9e3779b1) >>> 0,
  'shared by several keys': (n) => Math.imul(n % 40, 0x9e3779b1) >>> 0,
  'all alike': () => 2 ** 31,
  'at both ends': (n) => (n % 2 ? n : END_OF_ORDER - 1 - n),
};
/** 0 deletes. Above 480 bytes a value gets a row of its own. */
const sizes = fc.constantFrom(0, 1, 20, 480, 481, 3000);
const flushes = fc.array(
  fc.uniqueArray(fc.tuple(fc.nat(KEYS - 1), sizes), { selector: ([n]) => n, maxLength: 200, size: 'max' }),
  { minLength: 1, maxLength: 6 },
);

test.each(Object.keys(ORDERS))('buckets hold what a Map does, with orders that are %s', async (name) => {
  const orderOf = ORDERS[name];
  const property = fc.asyncProperty(flushes, fc.integer({ min: 1, max: 50 }), async (all, pageKeys) => {
    const folder = mkdtempSync(join(tmpdir(), 'keyloom-buckets-'));
    const database = new Database(folder, 0);
    const buckets = new Buckets(ACTOR, database);
    const model = new Map<string, string>();
    const read = (n: number) => {
      const reader = new ByteReader();
      const isFound = buckets.read(new KeyBuffer().setText(keyOf(n)), orderOf(n), reader, new ByteWriter(16));
      return isFound ? reader.bytes.toString('latin1', 0, reader.end) : undefined;
    };
    try {
      for (const [round, writes] of all.entries()) {
        const batch = new WriteBatch();
        for (const [n, size] of writes) {
          const value = ''.padEnd(size, `${round}${n}`);
          const keyAt = batch.writer.at;
          writePrefix(batch.writer, KEY_ROW, ACTOR, orderOf(n)).raw(Buffer.from(keyOf(n)));
          const valueAt = batch.writer.at;
          batch.writer.raw(Buffer.from(value));
          batch.add(keyAt, valueAt);
          if (size > 0) model.set(keyOf(n), value);
          else model.delete(keyOf(n));
        }
        batch.sort();
        const committed = database.batch(() => {
          for (let row = 0, out = new ByteWriter(64); row < batch.rows;) row = buckets.merge(batch, row, out);
        });
        const others = range(KEYS).filter((n) => !writes.some(([written]) => written === n));
        expect(others.map(read)).toEqual(others.map((n) => model.get(keyOf(n))));
        await committed;
        expect(range(KEYS).map(read)).toEqual(range(KEYS).map((n) => model.get(keyOf(n))));
      }
      const paged = [];
      for (let from = 0; from < END_OF_ORDER;) {
        const { keys, to } = buckets.page(from, pageKeys);
        paged.push(...keys.map((key) => Buffer.from(key).toString()));
        from = to;
      }
      expect(paged.sort()).toEqual([...model.keys()].sort());
      const ownRows = database.keys(Buffer.of(KEY_ROW), Buffer.of(KEY_ROW), 2 * KEYS);
      expect(ownRows).toHaveLength([...model.values()].filter((value) => value.length > 480).length);
    } finally {
      await database.close();
      rmSync(folder, { recursive: true });
    }
  });
  await fc.assert(property, { numRuns: 12, seed: 1 });
});
