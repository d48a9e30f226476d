/** Runs a seeded stream into a window with `anyOrder` and into the same without, through the same troubles. */
import fc from 'fast-check';
import { aggregates, deadLetters, from, sessionWindow, slidingWindow, tumblingWindow } from 'keyloom';
import { expect, test } from 'vitest';
import { type Event, keeper, randomFrom, sorted, valuesOf } from '../events.js';
import { counted, events, flowsInto, rig, type Sender, SENDERS } from './rig.js';

const valueOf = ({ value }: Event) => value;
const AGGREGATES = {
  sum: () => aggregates.sum(valueOf),
  own: () => ({ ...valuesOf, add: (event: Event, values) => (event.value.toFixed(), valuesOf.add(event, values)) }),
  all: () =>
    aggregates.all({
      mean: aggregates.mean(valueOf),
      best: aggregates.maxBy(valueOf),
      top: aggregates.top(3, valueOf),
      times: aggregates.distinct(({ at }: Event) => at % 7),
    }),
};

const WINDOWS = {
  tumbling: (options, a: number) => tumblingWindow({ ...options, size: 5 * a, offset: 3 }),
  sliding: (options, a: number, b: number) => slidingWindow({ ...options, size: 3 * a, slide: b }),
  session: (options, a: number) => sessionWindow({ ...options, gap: a }),
};

const cases = fc.record({
  seed: fc.nat(),
  kind: fc.constantFrom(...(Object.keys(WINDOWS) as (keyof typeof WINDOWS)[])),
  aggregate: fc.constantFrom(...(Object.keys(AGGREGATES) as (keyof typeof AGGREGATES)[])),
  sender: fc.constantFrom<Sender>(...SENDERS),
  a: fc.integer({ min: 4, max: 30 }),
  b: fc.integer({ min: 1, max: 25 }),
  outOfOrder: fc.constantFrom(0, 8, 40),
});
type Case = typeof cases extends fc.Arbitrary<infer T> ? T : never;

test('anyOrder changes no result, late record or dead letter, through dead threads, crashes and rescales', () =>
  fc.assert(fc.asyncProperty(cases, compare), { seed: 16, numRuns: 24, endOnFailure: true }));

async function compare(given: Case): Promise<void> {
  const [plain, parted] = [await run(given, false), await run(given, true)];
  expect(parted.outcome).toEqual(plain.outcome);
  // Nothing else makes a tumbling window merge.
  if (given.kind === 'tumbling') expect([plain.merges, parted.merges > 0]).toEqual([0, true]);
}

/** Dense, with pauses, stragglers and bad values. No two values are equal, so every aggregate has one answer. */
function streamOf(seed: number): Event[] {
  const random = randomFrom(seed);
  let now = -200;
  return Array.from({ length: 240 }, (_, index) => {
    now += random(40) === 0 ? random(150) : random(3);
    const value = random(30) === 0 ? (null as never) : 1000 * random(1000) + index;
    return { key: `k${random(3)}`, at: random(5) === 0 ? now - random(50) : now, value };
  });
}

async function run({ seed, kind, aggregate: name, sender, a, b, outOfOrder }: Case, anyOrder: boolean) {
  const { aggregate, calls } = counted(AGGREGATES[name]());
  const window = WINDOWS[kind]({ name: 'w', aggregate: { ...aggregate, anyOrder } }, a, b);
  const [results, late, letters] = [keeper('results'), keeper('late'), keeper('letters')];
  const { start, platform } = rig(seed);
  const flows = [
    ...flowsInto(window, sender, { outOfOrder }),
    from(window.outputs.results)
      .keyBy(() => 0)
      .to(results.actor),
    from(window.late)
      .keyBy(() => 0)
      .to(late.actor),
    from(deadLetters)
      .map(({ kind, from, key, message, error }) => ({ kind, from, key, message, error: error.message }))
      .keyBy(() => 0)
      .to(letters.actor),
  ];
  const random = randomFrom(seed + 1);
  const system = await start(flows, { threads: 1 + random(3), maxRestarts: 100 });
  system.on('recovered', () => {});
  const reused = {} as Event;
  for (const event of streamOf(seed)) {
    system.push(events, Object.assign(reused, event));
    const trouble = random(150);
    if (trouble < 4) await system.settle();
    else if (trouble < 24) await platform.scheduler.idle();
    else if (trouble === 24) platform.killRandomThread();
    else if (trouble === 25) await system.rescale(1 + random(3));
    else if (trouble === 26) {
      await system.checkpoint();
      await system.crash({ threads: 1 + random(3) });
    }
  }
  system.advanceWatermark(events, 1e6);
  await system.settle();
  const kept = async (of: typeof results) => sorted(await of.kept(system));
  const outcome = { results: await kept(results), late: await kept(late), letters: await kept(letters) };
  await system.stop();
  return { outcome, merges: calls.merge };
}
