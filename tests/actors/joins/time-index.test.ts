import fc from 'fast-check';
import { expect, it } from 'vitest';
import { TimeIndex, type Times } from '../../../actors/joins/time-index.js';

it('finds in a range what a filter finds, and is empty once all has been removed', () => {
  const widths = fc.constantFrom(1, 32, 33, 1024, 1025, 3_600_000, 8.64e15);
  const origins = fc.constantFrom(0, -8.64e15 + 5e6, 8.64e15 - 5e6, 1.7e12);
  const offset = fc.oneof(fc.integer({ min: -70, max: 70 }), fc.integer({ min: -4e6, max: 4e6 }));
  const steps = fc.array(fc.tuple(offset, offset), { minLength: 60, maxLength: 150 });
  const property = fc.property(widths, origins, steps, (width, origin, all) => {
    const [index, held, nodes] = [new TimeIndex(width), new Set<number>(), new Map<number, number>()];
    let few: readonly number[] | undefined;
    const times = {
      few: { value: () => few, update: (value: typeof few) => (few = value) },
      tree: {
        get: (key: number) => nodes.get(key),
        put: (key: number, bits: number) => nodes.set(key, bits),
        remove: (key: number) => nodes.delete(key),
        isEmpty: () => nodes.size === 0,
      },
    } as unknown as Times;
    for (const [toggled, near] of all.map((step) => step.map((ms) => origin + ms))) {
      if (held.delete(toggled)) index.remove(times, toggled);
      else index.add(times, (held.add(toggled), toggled));
      const from = near > 0 ? near - width + 1 : near;
      const within = [...held].filter((at) => at >= from && at < from + width);
      expect(
        index
          .between(times, from, from + width - 1)
          .sort()
          .join(),
      ).toBe(within.sort().join());
    }
    for (const at of held) index.remove(times, at);
    expect([few, nodes.size]).toEqual([undefined, 0]);
  });
  fc.assert(property, { seed: 16, numRuns: 50 });
});
