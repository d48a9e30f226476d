// What one seed stands for here: two sides of records, and the windows and joins that they feed.
import { Random } from '../../../dist/runtime/testing/random.js';

const AGGREGATES = ['count', 'sum', 'mean', 'maxBy', 'top', 'distinct', 'all', 'ids'];

export function drawScenario(seed) {
  const random = new Random(seed);
  const between = (low, high) => low + random.below(high - low + 1);
  // With few keys and slow time, many records share a key and a pane. That is when they are added up before they travel.
  const keys = Array.from({ length: random.pick([1, 2, 3, 12]) }, (_, n) => random.pick([`k${n}`, `ключ-${n}`]));
  const pace = random.pick([1, 4, 20]);
  const badRate = random.pick([0, 0, 0.05]);
  let count = 0;
  const split = (name, length) => {
    let now = between(-60, 0);
    return Array.from({ length }, () => {
      now += random.chance(0.03) ? between(0, 200) : between(0, pace);
      return {
        split: name,
        key: random.chance(0.5) ? keys[0] : random.pick(keys),
        at: now - random.pick([0, 0, 0, 0, 3, 12, 70]),
        value: ++count,
        // No two are equal, so that only one record can be the highest.
        amount: random.chance(badRate) ? NaN : 1000 * random.below(50) + count,
      };
    });
  };
  const splits = (side, most, length) =>
    Array.from({ length: between(1, most) }, (_, n) => split(`${side}${n}`, between(0, length)));

  const window = (index) => {
    const shape = random.pick([
      { kind: 'tumbling', size: random.pick([10, 50]), offset: random.pick([0, 7]) },
      { kind: 'tumbling', size: 200, offset: 0 },
      { kind: 'sliding', size: 60, slide: random.pick([5, 20, 25, 70]) },
      { kind: 'sliding', size: 100, slide: random.pick([10, 40]) },
      {
        kind: 'calendar',
        unit: random.pick(['day', 'week']),
        timeZone: random.pick(['Europe/Berlin', 'Asia/Kolkata']),
      },
    ]);
    const variant = random.pick(['plain', 'plain', 'plain', 'chained', 'chained', 'sent', 'early', 'lenient']);
    return {
      name: `window-${index}`,
      ...shape,
      variant: shape.kind === 'calendar' && variant !== 'early' ? 'plain' : variant,
      // A result that is not the last can be judged only by the records in it.
      aggregate: variant === 'early' || variant === 'lenient' ? 'ids' : random.pick(AGGREGATES),
    };
  };
  const kind = random.pick(['inner', 'left', 'full']);
  const join = random.pick([
    undefined,
    { kind, within: { before: random.pick([0, 3, 40]), after: random.pick([0, 2, 10]) } },
    { kind, within: { before: 1, after: 1 } },
    { kind, window: random.pick([1, 8]) },
    { kind: 'asOf', within: random.pick([undefined, 0, 15]) },
    { kind: 'inner' },
  ]);
  const isEndless = join !== undefined && Object.keys(join).length === 1;

  return {
    lefts: splits('left', 3, join ? 40 : 120),
    // Between two splits, nothing says which right record with one timestamp is the last.
    rights: join ? splits('right', join.kind === 'asOf' ? 1 : 2, isEndless ? 4 : 30) : [],
    /** Left records that the host pushes. Until the drain, they hold the watermark. */
    pushed: random.chance(0.5) ? split('host', between(1, 30)) : [],
    windows: Array.from({ length: between(1, 2) }, (_, index) => window(index)),
    countSize: random.pick([undefined, undefined, 1, 4]),
    join,
    outOfOrder: random.pick([0, 5, 80]),
    batchSize: random.pick([1, 4, 15, 40]),
    switchesAnyOrder: random.chance(0.3),
    keyGroups: random.pick([4, 7, 128]),
    backends: random.chance(0.85) ? ['heap'] : random.pick([['lmdb'], ['heap', 'lmdb']]),
    ring: { slabs: random.pick([1, 2, 8]), slabBytes: random.pick([512, 4096]) },
    minCompactBytes: random.pick([200, 4000, 100_000]),
    faultRate: random.pick([0.05, 0.15, 0.3]),
  };
}
