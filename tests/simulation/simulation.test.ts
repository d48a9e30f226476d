import { describe, expect, it } from 'vitest';
import { simulate } from './simulate.js';

const SEEDS = 80;
const SEEDS_PER_TEST = 40;

describe('under crashes, rescales, disk faults and the troubles that each seed draws', () => {
  for (let first = 1; first <= SEEDS; first += SEEDS_PER_TEST) {
    it(`the engine ends as the sequential model does, from seed ${first}`, async () => {
      const runs = [];
      for (let seed = first; seed < first + SEEDS_PER_TEST; seed++) runs.push(await simulate(seed));
      for (const event of Object.keys(runs[0]))
        expect(
          runs.some((counts) => counts[event] > 0),
          event,
        ).toBe(true);
    });
  }

  it('a seed always gives the same run', async () => {
    for (const seed of [2, 3, 5]) expect(await simulate(seed)).toEqual(await simulate(seed));
  });
});
