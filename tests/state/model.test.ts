import fc from 'fast-check';
import { aggregatingState, deadLetters, listState, mapState, reducingState, valueState } from 'keyloom';
import { expect, test } from 'vitest';
import { emptyRow, naiveHandles, type NaiveRow } from './naive-state.js';
import { probe, range } from './probe.js';

const RUNS = Number(process.env.STATE_RUNS ?? 40);
const SEED = Number(process.env.STATE_SEED ?? 1);
const KEYS = ['a', 'b', 'c', 'd'];
const AFTER = 20;

type Handles = ReturnType<typeof naiveHandles>;
/** 300 entries are enough for LMDB to give each a row of its own. */
const OPERATIONS = {
  update: (s, n) => s.value.update(n),
  value: (s) => s.value.value(),
  reduce: (s, n) => s.sum.add(n),
  reduced: (s) => s.sum.get(),
  aggregate: (s, n) => s.total.add(n),
  aggregated: (s) => s.total.get(),
  add: (s, n) => s.list.addAll([n]),
  addMany: (s, n) => s.list.addAll(range(300, n)),
  replace: (s, n) => s.list.update(range(n)),
  list: (s) => s.list.get().join(),
  size: (s) => s.list.size(),
  put: (s, n) => s.map.putAll([[n % 4, n]]),
  putMany: (s, n) => s.map.putAll(range(300, n).map((key) => [key, n])),
  get: (s, n) => s.map.get(n % 4),
  contains: (s, n) => s.map.contains(n % 4),
  remove: (s, n) => s.map.remove(n % 4),
  removeMany: (s, n) => range(290 + 2 * n, n % 3).forEach((key) => s.map.remove(key)),
  entries: (s) => [...s.map.entries()].sort(([a], [b]) => a - b).join(' '),
  isEmpty: (s) => s.map.isEmpty(),
  clear: (s, n) => s[(['value', 'sum', 'total', 'list', 'map'] as const)[n % 5]].clear(),
} satisfies Record<string, (state: Handles, n: number) => unknown>;
type Operation = [keyof typeof OPERATIONS, number];

const backends = fc.constantFrom('heap', 'lmdb', 'lmdb');
const turns = fc.record({
  key: fc.constantFrom(...KEYS),
  operations: fc.array(fc.tuple(fc.constantFrom(...(Object.keys(OPERATIONS) as Operation[0][])), fc.nat(9))),
  throws: fc.constantFrom(false, false, false, true),
  skew: fc.integer({ min: 1, max: 15 }),
});
const steps = fc.oneof(
  { weight: 12, arbitrary: turns },
  { weight: 4, arbitrary: fc.record({ advance: fc.constantFrom(1, 5, 9, 10, 19) }) },
  { weight: 2, arbitrary: fc.record({ checkpoint: fc.constant(true) }) },
  { weight: 1, arbitrary: fc.record({ crash: fc.record({ backend: backends, threads: fc.constantFrom(1, 2, 3) }) }) },
);
const scenarios = fc.record({
  backend: backends,
  cacheMb: fc.constantFrom(0.00001, 0.001, 0.05),
  async: fc.boolean(),
  maxLength: fc.constantFrom(3, 500),
  hasTtl: fc.constantFrom(true, true, true, false),
  refresh: fc.constantFrom('create', 'write', 'read-and-write'),
  visibility: fc.constantFrom('never-expired', 'never-expired', 'until-cleaned'),
  time: fc.constantFrom('processing', 'event'),
  cleanup: fc.record({ incremental: fc.constantFrom(false, 2), background: fc.boolean(), snapshot: fc.boolean() }),
  steps: fc.array(steps, { minLength: 30, maxLength: 60 }),
});
type Scenario = typeof scenarios extends fc.Arbitrary<infer T> ? T : never;

test('random operations agree with a naive model, across crashes', { timeout: 5000 * RUNS }, async () => {
  await fc.assert(fc.asyncProperty(scenarios, play), { numRuns: RUNS, seed: SEED, endOnFailure: true });
});

async function play({ backend, cacheMb, async, maxLength, hasTtl, refresh, visibility, time, ...rest }: Scenario) {
  // When cleanup comes by is not specified, and 'until-cleaned' would show it.
  const noCleanup = { incremental: false, background: false, snapshot: false } as const;
  const rules = {
    after: AFTER,
    refresh,
    visibility,
    time,
    cleanup: visibility === 'until-cleaned' ? noCleanup : rest.cleanup,
  };
  const ttl = hasTtl ? rules : undefined;
  const add = (a: number, b: number) => a + b;
  const p = await probe(
    {
      value: valueState<number>({ ttl }),
      sum: reducingState(add, { ttl }),
      total: aggregatingState(
        { createAccumulator: () => [0], add: (n: number, [sum]) => [n + sum], getResult: ([sum]) => sum },
        { ttl },
      ),
      list: listState<number>({ ttl, maxLength }),
      map: mapState<number, number>({ ttl }),
    },
    { backend, cacheMb, async, checkpoints: { interval: '1d' } },
  );
  let rows = new Map<string, NaiveRow>(KEYS.map((key) => [key, emptyRow()]));
  let saved = structuredClone(rows);
  let now = 0;
  await p.setWatermark(0);
  await p.system.checkpoint();
  p.system.subscribe(deadLetters, () => {});

  async function turn(key: string, operations: Operation[], throws: boolean, skew: number) {
    const run = (state: Handles) => operations.map(([name, n]) => OPERATIONS[name](state, n));
    const stamp = time === 'event' ? now + skew : now;
    const row = structuredClone(rows.get(key)!);
    const expected = run(naiveHandles(row, { ...rules, after: hasTtl ? AFTER : Infinity }, maxLength, now, stamp));
    if (!throws) rows.set(key, row);
    let actual;
    await p.turnAt(stamp, key, (state) => {
      actual = run(state as unknown as Handles);
      if (throws) throw new Error('undo');
    });
    expect(actual).toEqual(expected);
  }

  for (const step of rest.steps) {
    if ('key' in step) {
      await turn(step.key, step.operations, step.throws, step.skew);
    } else if ('advance' in step) {
      await p.system.advanceClock(step.advance);
      await p.setWatermark((now += step.advance));
    } else if ('checkpoint' in step) {
      await p.system.checkpoint();
      saved = structuredClone(rows);
    } else {
      await p.system.crash(step.crash);
      await p.setWatermark(now);
      rows = structuredClone(saved);
    }
  }
  await p.restart();
  const reads = ['value', 'reduced', 'aggregated', 'list', 'entries'] as const;
  for (const key of KEYS)
    await turn(
      key,
      reads.map((name) => [name, 0]),
      false,
      1,
    );
  await p.system.stop();
}
