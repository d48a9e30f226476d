import fc from 'fast-check';
import { startTest } from 'keyloom/testing';
import { expect, it } from 'vitest';
import { randomEvents, splitSource, withWatermarks } from '../../routing/events.js';
import { expectedLines, type Rule } from './join-model.js';
import { joinApp } from './rig.js';

const span = fc.constantFrom(0, 1, 7, 31, 32, 40, 1100);
const kind = fc.constantFrom('inner', 'left', 'full');
const RULES: Record<string, fc.Arbitrary<Rule>> = {
  within: fc.record({ kind, within: fc.record({ before: span, after: fc.constantFrom(0, 1, 7, 31, 60) }) }),
  window: fc.record({ kind, window: fc.constantFrom(1, 8, 50) }),
  'no bound': fc.constant({ kind: 'inner' }),
  asOfJoin: fc.record({ kind: fc.constant('asOf'), within: fc.option(span, { nil: undefined }) }),
};
const threads = fc.integer({ min: 1, max: 4 });
const runs = fc.record({
  seed: fc.integer({ min: 1, max: 1e6 }),
  keys: fc.constantFrom(1, 3),
  splits: fc.integer({ min: 1, max: 2 }),
  outOfOrder: fc.constantFrom(0, 15, 1000),
  threads,
  crashes: fc.array(fc.record({ threads, backend: fc.constantFrom('heap', 'heap', 'heap', 'lmdb') }), { maxLength: 2 }),
});

it.each(Object.keys(RULES))(
  'gives what brute force gives, at any thread count and through crashes: %s',
  async (name) => {
    const property = fc.asyncProperty(RULES[name], runs, async (rule, run) => {
      const { seed, keys, outOfOrder } = run;
      const sideOf = (side: number, splits: number) =>
        Array.from({ length: splits }, (_, split) =>
          randomEvents(seed + 10 * side + split, name === 'no bound' ? 8 : 22, { keys }).map((event, index) => ({
            ...event,
            value: 100 * split + index,
          })),
        );
      // Between two splits, nothing says which right record with one timestamp is the last.
      const [lefts, rights] = [sideOf(0, run.splits), sideOf(1, rule.kind === 'asOf' ? 1 : run.splits)];
      const sources = [splitSource(lefts, 3, 'lefts'), splitSource(rights, 5, 'rights')] as const;
      const { app, joined, lines } = joinApp(rule, ...sources, outOfOrder);
      await using system = await startTest(app, { seed, threads: run.threads, cacheMb: 0.004 });
      for (const crash of run.crashes) {
        await system.checkpoint();
        await system.crash(crash);
      }
      await system.drained;

      const seen = (splits: typeof lefts) => splits.flatMap((split) => withWatermarks(split, outOfOrder));
      expect(await lines(system)).toEqual(expectedLines(rule, seen(lefts), seen(rights)));
      const { keys: keysLeft, timers } = (await system.metrics()).actors[joined.name];
      expect(timers).toBe(0);
      if (rule.within !== undefined || name === 'window') expect(keysLeft).toBe(0);
    });
    await fc.assert(property, { seed: 16, numRuns: name === 'no bound' ? 4 : 8 });
  },
);
