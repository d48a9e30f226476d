import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NO_PLACE, PartTable } from '../../../dist/runtime/routing/parts/part-table.js';
import { Payoff } from '../../../dist/runtime/routing/parts/payoff.js';

const keys = fc.oneof(
  fc.string({ unit: fc.constantFrom('a', '\0', 'ÿ', 'Ā', '1'), maxLength: 14 }),
  fc.integer({ min: -40, max: 40 }),
  fc.constantFrom(2 ** 31, -(2 ** 31), 0.5, 1e300, 7n, 'x'.repeat(1024)),
);

test('keeps what a Map would, as it grows, and after it is cleared', () => {
  const table = new PartTable();
  const entries = fc.array(fc.tuple(keys, fc.oneof(fc.double(), fc.constantFrom(null, 'text'))), { size: 'large' });
  const property = fc.property(entries, (puts) => {
    const model = new Map<unknown, [number, unknown]>();
    for (const [key, accumulator] of puts) {
      table.put(table.placeFor(key), accumulator);
      model.set(key, [(model.get(key)?.[0] ?? 0) + 1, accumulator]);
    }
    const places = table.keys.map((key, index) => [key, table.placeAt(index)] as const);
    expect(places.map(([key, place]) => [key, [table.recordsAt(place), table.accumulatorAt(place)]])).toEqual([
      ...model,
    ]);
    table.clear();
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test.each([[undefined], [null], [NaN], [Infinity], [{}], [true], ['\ud800'], ['é'.repeat(513)], [10n ** 1024n]])(
  'has no place for what is no key (%#)',
  (key) => expect(new PartTable().placeFor(key)).toBe(NO_PLACE),
);

test('adding up rests ever longer while it saves little, and afresh once it has paid', () => {
  const payoff = new Payoff();
  const restAfter = (saved: number) => {
    payoff.restingFor = 0;
    payoff.note(4000, saved);
    return payoff.restingFor;
  };
  expect([0, 0, 0, 0, 0, 4000, 1000].map(restAfter)).toEqual([32_000, 64_000, 128_000, 256_000, 256_000, 0, 40_000]);
});
