import fc from 'fast-check';
import { expect, test } from 'vitest';
import { durationMs } from '../../actors/checks/duration.js';
import { joinKey, keyText, splitKey } from '../../actors/keys.js';

test('splitKey gives back the parts of joinKey, so different parts never give one key', () => {
  const parts = fc.array(fc.string({ unit: fc.constantFrom('|', '\\', 'a', '😀') }), { minLength: 1 });
  fc.assert(
    fc.property(parts, (given) => void expect(splitKey(joinKey(...given))).toEqual(given)),
    { seed: 1, numRuns: 500 },
  );
});

test('a number, the equal bigint and their decimal text are one key', () => {
  expect([7, 7n, '7'].map(keyText)).toEqual(['7', '7', '7']);
  expect([-0, 1.5, 1e21, 10n ** 21n].map(keyText)).toEqual(['0', '1.5', `1${'0'.repeat(21)}`, `1${'0'.repeat(21)}`]);
  expect(joinKey(7, 8n)).toBe(joinKey('7', '8'));
});

test('a duration is milliseconds, or a number with a unit', () => {
  const durations = [250, '250ms', '1.5s', '30m', '2h', '7d', '0s'];
  expect(durations.map((duration) => durationMs('it', duration))).toEqual([250, 250, 1500, 18e5, 72e5, 6048e5, 0]);
  for (const bad of ['250', '', 's', '1w', '1 s', '1S', '-1s', NaN, Infinity, null]) {
    expect(() => durationMs('it', bad), String(bad)).toThrow('it must be a duration');
  }
});
