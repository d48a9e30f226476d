import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Histogram } from '../../runtime/load/histogram.js';

const duration = fc.double({ min: -4, max: 7, noNaN: true }).map((power) => 10 ** power);
const samples = fc.array(fc.record({ ms: duration, weight: fc.integer({ min: 1, max: 20 }) }), {
  minLength: 1,
  size: 'medium',
});

test('a quantile is that of the sorted samples, or up to 1% more', () => {
  fc.assert(
    fc.property(samples, (given) => {
      const histogram = new Histogram();
      for (const { ms, weight } of given) histogram.add(ms, weight);
      const sorted = given.flatMap(({ ms, weight }) => Array(weight).fill(ms)).sort((a, b) => a - b);
      for (const share of [0.001, 0.25, 0.5, 0.9, 0.99, 0.999, 1]) {
        const exact = sorted[Math.ceil(share * sorted.length) - 1];
        expect(histogram.quantile(share)).toBeGreaterThanOrEqual(exact * (1 - 1e-9));
        expect(histogram.quantile(share)).toBeLessThanOrEqual(Math.max(0.001, exact * 1.01 * (1 + 1e-9)));
      }
      expect(histogram.maxMs).toBe(sorted.at(-1));
      expect(histogram.quantile(1)).toBeLessThanOrEqual(histogram.maxMs);
    }),
    { seed: 1, numRuns: 100 },
  );
});

test('takes no time at all, and more than a day', () => {
  const histogram = new Histogram();
  histogram.add(0, 1);
  histogram.add(1e10, 1);
  expect([histogram.quantile(0.5), histogram.quantile(0.51)]).toEqual([0.001, 1e10]);
});
