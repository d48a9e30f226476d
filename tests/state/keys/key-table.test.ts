import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeyBuffer } from '../../../runtime/codec/key.js';
import { END_OF_ORDER, KeyTable, NO_SLOT, orderOf } from '../../../runtime/state/keys/key-table.js';

const buffer = new KeyBuffer();
const seeds = fc.integer().map((seed) => seed | 1);
/** Lengths on both sides of what fits in an entry. */
const keys = fc
  .tuple(fc.nat(60), fc.constantFrom(0, 3, 19, 20, 21, 200), fc.constantFrom('x', 'é', '\0'))
  .map(([n, length, filler]) => (n === 0 ? '' : String(n)).padStart(length, filler));

test.each([
  ['real hashes', -1],
  ['hashes that collide', 7],
])('the key table agrees with a Map, given %s', (_, mask) => {
  const refOf = (key: string) => Object.assign(buffer.setText(key), { hash: buffer.hash & mask });
  fc.assert(
    fc.property(seeds, fc.array(keys, { maxLength: 600, size: 'max' }), (seed, toggles) => {
      const table = new KeyTable(seed);
      const model = new Map<string, number>();
      let mostKeys = 0;
      for (const key of toggles) {
        const slot = table.find(refOf(key));
        expect(slot).toBe(model.get(key) ?? NO_SLOT);
        if (model.delete(key)) table.remove(slot);
        else model.set(key, table.insert(refOf(key)));
        mostKeys = Math.max(mostKeys, model.size);
      }
      expect([table.size, table.slotLimit]).toEqual([model.size, mostKeys]);
      expect([...model].map(([key, slot]) => [table.textOf(slot), table.find(refOf(key))])).toEqual([...model]);
    }),
    { numRuns: 40, seed: 1 },
  );
});

test('pages give each key once and in its own page', () => {
  fc.assert(
    fc.property(seeds, fc.uniqueArray(keys, { size: 'large' }), fc.nat(20), (seed, all, n) => {
      const table = new KeyTable(seed);
      for (const key of all) table.insert(buffer.setText(key));
      const seen = [];
      for (let from = 0, to; from < END_OF_ORDER; from = to) {
        to = table.endOfPage(from, n + 1);
        for (const slot of table.slotsBetween(from, to)) {
          const order = orderOf(table.keyOf(slot).hash, seed);
          expect(order >= from && order < to).toBe(true);
          seen.push(table.textOf(slot));
        }
      }
      expect(seen.sort()).toEqual([...all].sort());
    }),
    { numRuns: 40, seed: 1 },
  );
});
