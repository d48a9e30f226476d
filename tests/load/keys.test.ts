import { expect, test } from 'vitest';
import { KeyStream } from '../../runtime/load/traffic/key-stream.js';
import { zipf } from '../../runtime/load/traffic/zipf.js';
import { Random } from '../../runtime/testing/random.js';

const DRAWS = 200_000;

function ranksOf(traffic, nameOf = String) {
  const stream = new KeyStream({ seed: 1, skew: undefined, ...traffic }, nameOf);
  return () => Number(stream.next());
}

/** Pearson's test, on bins of neighbouring ranks that are each expected at least 500 times. Returns standard deviations. */
function misfit(draw, keys, weightOf) {
  let total = 0;
  for (let rank = 0; rank < keys; rank++) total += weightOf(rank);
  const binOf = new Int32Array(keys);
  const expected = [0];
  for (let rank = 0; rank < keys; rank++) {
    if (expected.at(-1) >= 500) expected.push(0);
    binOf[rank] = expected.length - 1;
    expected[expected.length - 1] += (DRAWS * weightOf(rank)) / total;
  }
  const seen = expected.map(() => 0);
  for (let count = 0; count < DRAWS; count++) seen[binOf[draw()]]++;
  expect(
    seen.reduce((sum, count) => sum + count),
    'draws that are ranks',
  ).toBe(DRAWS);
  const chiSquared = seen.reduce((sum, count, bin) => sum + (count - expected[bin]) ** 2 / expected[bin], 0);
  return (chiSquared - (seen.length - 1)) / Math.sqrt(2 * seen.length);
}

test.for([
  [1, 1],
  [2, 1],
  [1000, 1],
  [16_384, 0.5],
  [16_385, 0.1],
  [300_000, 0.3],
  [300_000, 1],
  [300_000, 1 + 1e-14],
  [300_000, 1.2],
  [300_000, 10],
])("%d keys follow Zipf's law with exponent %d", ([keys, skew]) => {
  expect(misfit(zipf(keys, skew, new Random(7)), keys, (rank) => (rank + 1) ** -skew)).toBeLessThan(4);
});

test('the check of the law tells exponents apart that differ by 2%', () => {
  expect(misfit(zipf(1000, 1.02, new Random(7)), 1000, (rank) => 1 / (rank + 1))).toBeGreaterThan(4);
});

test('Zipf reaches each rank on both sides of the end of its table, and no rank past the last', () => {
  const draw = zipf(16_387, 0.01, new Random(1));
  const high = new Set(Array.from({ length: DRAWS }, draw).filter((rank) => rank > 16_381));
  expect([...high].sort()).toEqual([16_382, 16_383, 16_384, 16_385, 16_386]);
});

test.for([
  [{ traffic: 'uniform', keys: 100 }, () => 1],
  [{ traffic: 'zipf', keys: 100, skew: 0.8 }, (rank) => (rank + 1) ** -0.8],
  [{ traffic: 'hot-key', keys: 100, skew: 0.3 }, (rank) => (rank === 0 ? 0.3 : 0.7 / 99)],
  [{ traffic: 'hot-key', keys: 1, skew: 0.3 }, () => 1],
])('the stream of keys follows %j', ([traffic, weightOf]) => {
  expect(misfit(ranksOf(traffic), traffic.keys, weightOf)).toBeLessThan(4);
});

test('keys past those that are named beforehand come as often', () => {
  const draw = ranksOf({ traffic: 'uniform', keys: 2 ** 21 }, (rank) => (rank < 2 ** 20 ? '0' : '1'));
  expect(misfit(draw, 2, () => 1)).toBeLessThan(4);
});

test('a seed decides the keys', () => {
  const first = (seed) => Array.from({ length: 300 }, ranksOf({ traffic: 'zipf', keys: 100, skew: 1, seed }));
  expect(first(5)).toEqual(first(5));
  expect(first(5)).not.toEqual(first(6));
});
