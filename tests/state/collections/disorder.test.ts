import fc from 'fast-check';
import { deadLetters, listState } from 'keyloom';
import { describe, expect, test } from 'vitest';
import { BACKENDS, probe, range } from '../probe.js';

const AFTER = 1000;
const MAX_LENGTH = 300;
const turns = fc.record({
  advance: fc.integer({ min: 0, max: 60 }),
  // Most records are a little out of order, some have all but expired, and a few are far ahead.
  skew: fc.oneof({ weight: 12, arbitrary: fc.integer({ min: -900, max: 100 }) }, fc.constantFrom(-999, 3000)),
  adds: fc.nat(30),
  reads: fc.constantFrom(false, false, false, true),
  throws: fc.constantFrom(false, false, false, false, true),
});

describe.each(BACKENDS)('on %s', (_, backend) => {
  test.each([false, true])('a list out of order agrees with a plain array (async: %s)', async (async) => {
    const cleanup = { incremental: false, background: async, snapshot: false } as const;
    const list = listState<number>({ maxLength: MAX_LENGTH, ttl: { after: AFTER, time: 'event', cleanup } });
    const p = await probe({ list }, { ...backend, async });
    p.system.subscribe(deadLetters, () => {});
    let plain: { item: number; stamp: number }[] = [];
    let now = 0;
    for (const [index, { advance, skew, adds, reads, throws }] of fc
      .sample(turns, { seed: 1, numRuns: 100 })
      .entries()) {
      await p.setWatermark((now += advance));
      const added = range(adds, 100 * index).map((item) => ({ item, stamp: now + skew }));
      const before = plain.filter(({ stamp }) => stamp + AFTER > now);
      const after = [...before, ...added].slice(-MAX_LENGTH);
      let seen;
      await p.turnAt(now + skew, 'a', ({ list }) => {
        const size = list.size();
        list.addAll(added.map(({ item }) => item));
        seen = [size, list.size(), reads && list.get().join()];
        if (throws) throw new Error('undo');
      });
      expect(seen, `turn ${index}`).toEqual([
        before.length,
        after.length,
        reads && after.map(({ item }) => item).join(),
      ]);
      if (!throws) plain = after;
      if (index === 70) await p.restart();
    }
  });
});
