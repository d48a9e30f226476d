import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EntryTable, type MapKey } from '../../../runtime/state/collections/entry-table.js';

const KEYS: MapKey[] = [-0, '', '0', 0.5, 2 ** 53, -Infinity, '__proto__'];
for (let n = 0; n < 60; n++) KEYS.push(n % 2 ? n : `key ${n}`);

/** Runs of one kind make a table grow past its index's first size, and shrink below having one. */
const runs = fc.array(
  fc.tuple(fc.constantFrom('put', 'put and mark', 'delete', 'clear marks'), fc.shuffledSubarray(KEYS)),
  { maxLength: 20, size: 'max' },
);

test('an entry table agrees with a Map, and knows which entries are marked', () => {
  const property = fc.property(runs, (all) => {
    const table = new EntryTable(true);
    const model = new Map<MapKey, number>();
    const marked = new Set<MapKey>();
    for (const [value, [kind, keys]] of all.entries()) {
      if (kind === 'clear marks') {
        table.clearMarks();
        marked.clear();
      }
      for (const key of kind === 'clear marks' ? [] : keys) {
        if (kind === 'delete') {
          table.delete(key);
          model.delete(key);
          marked.delete(key);
          continue;
        }
        const place = table.placeOf(key) ?? table.add(key);
        table.set(place, value, -value);
        model.set(key, value);
        if (kind === 'put') continue;
        table.mark(place);
        marked.add(key);
      }
      const valueOf = (place?: number) => (place === undefined ? undefined : table.valueAt(place));
      expect(KEYS.map((key) => valueOf(table.placeOf(key)))).toEqual(KEYS.map((key) => model.get(key)));
      expect([table.size, new Set(table.keys())]).toEqual([model.size, new Set(model.keys())]);
      const visited = new Set<MapKey>();
      table.forEachMarked((key) => visited.add(key));
      // A place keeps its mark while it is free, so there may be more.
      expect([...marked].filter((key) => !visited.has(key))).toEqual([]);
      expect([...visited].filter((key) => !model.has(key))).toEqual([]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
