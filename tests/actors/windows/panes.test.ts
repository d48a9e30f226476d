import fc from 'fast-check';
import { aggregates, deadLetters, defineApp, elements, from, input, slidingWindow } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, test } from 'vitest';
import { graphOf } from '../../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../../dist/runtime/testing/simulated-system.js';
import { type Event, keyOf, randomEvents, sorted, timeOf, valuesOf, withWatermarks } from '../../routing/events.js';
import { modelWindows } from './window-model.js';

const events = input<Event>('events');
const timed = from(events).eventTime(timeOf, { outOfOrder: 10 }).keyBy(keyOf);

async function drain(times: number[], options: Omit<Parameters<typeof slidingWindow>[0], 'name'>) {
  const window = slidingWindow({ name: 'w', ...options });
  const flow = from(elements('times', times))
    .eventTime((at) => at)
    .keyBy(() => 'k')
    .to(window);
  const system = await startTest(defineApp(import.meta.url, { flows: [flow] }));
  await system.drained;
  const { keys } = (await system.metrics()).actors.w;
  await system.stop();
  const letters = system.collected(deadLetters).map(({ message }) => message);
  return { results: system.collected(window.outputs.results), letters, keys };
}

test('anyOrder may be switched between runs, under open windows and with late records', () =>
  fc.assert(
    fc.asyncProperty(
      fc.nat(),
      fc.integer({ min: 10, max: 50 }),
      fc.integer({ min: 2, max: 9 }),
      async (seed, size, slide) => {
        let app;
        const build = () => graphOf(app, {}, undefined);
        const platform = new SimulatedPlatform(seed, 0, build);
        const stream = randomEvents(seed, 120, { keys: 2 });
        const results: object[] = [];
        for (let run = 0; run < 4; run++) {
          const aggregate = { ...valuesOf, anyOrder: (seed + run) % 2 === 0 };
          const window = slidingWindow({ name: 'w', size, slide, aggregate });
          app = defineApp(import.meta.url, { flows: [timed.to(window)] });
          const system = new SimulatedSystem(build(), platform, { dir: 'state', threads: 1 + (run % 2) });
          await system.start();
          system.subscribe(window.late, () => {});
          for (const event of stream.slice(30 * run, 30 * run + 30)) system.push(events, event);
          await system.stop({ drain: run === 3 });
          results.push(
            ...system.collected(window.outputs.results).map((result) => ({ ...result, timestamp: result.end - 1 })),
          );
        }
        expect(sorted(results)).toEqual(
          sorted(modelWindows(withWatermarks(stream, 10), { size, slide, offset: 0 }).results),
        );
      },
    ),
    { seed: 3, numRuns: 6, endOnFailure: true },
  ));

test('a record is added once, and a result takes a few merges, however many slides there are', async () => {
  const calls = { add: 0, merge: 0 };
  const aggregate = {
    ...aggregates.count(),
    add: (_: unknown, count: number) => (calls.add++, count + 1),
    merge: (a: number, b: number) => (calls.merge++, a + b),
  };
  const times = Array.from({ length: 1000 }, (_, at) => at);
  const { results, keys } = await drain(times, { size: 400, slide: 2, aggregate });
  expect(results.map(({ value }) => value)).toEqual(
    results.map(({ start, end }) => Math.min(end, 1000) - Math.max(start, 0)),
  );
  expect([results.length, calls.add, keys]).toEqual([699, 1000, 0]);
  expect(calls.merge).toBeLessThan(3 * results.length);
});

test('a record or a result that throws costs what it does without panes, and no more', async () => {
  const run = (anyOrder: boolean) =>
    drain([1, 12, 13, 25, 31, 44, 58, 63, 77], {
      size: 35,
      slide: 10,
      aggregate: {
        ...valuesOf,
        anyOrder,
        add: (at: number, values: number[]) => (at === 13 ? JSON.parse('') : (values.push(at), values)),
        getResult: (values: number[]) => (values.length === 4 ? JSON.parse('') : valuesOf.getResult(values)),
      },
    });
  const [plain, paned] = [await run(false), await run(true)];
  expect(plain.letters.length).toBeGreaterThan(1);
  expect(paned).toEqual(plain);
});

test('panes give the sums of a plain loop, for any number of slides, pauses and kinds of accumulator', () => {
  // A sum that is a number at times, and at others an object.
  const totalOf = (sum) => sum.total ?? sum;
  const mixed = (total: number) => (total % 5 === 0 ? { total } : total);
  const aggregate = {
    anyOrder: true,
    createAccumulator: () => 0,
    add: (at: number, sum) => mixed(totalOf(sum) + Math.abs(at)),
    merge: (a, b) => mixed(totalOf(a) + totalOf(b)),
    getResult: totalOf,
  };
  const steps = fc.array(fc.oneof({ arbitrary: fc.nat(5), weight: 15 }, fc.nat(400)), { minLength: 60, maxLength: 90 });
  const property = fc.asyncProperty(steps, fc.constantFrom(4, 7, 90, 201), async (pauses, size) => {
    let now = -150;
    const times = pauses.map((pause) => (now += pause));
    const expected: number[][] = [];
    for (let start = -402; start <= now; start += 3) {
      const within = times.filter((at) => at >= start && at < start + size);
      if (within.length > 0) expected.push([start, within.reduce((sum, at) => sum + Math.abs(at), 0)]);
    }
    const { results, keys } = await drain(times, { size, slide: 3, aggregate });
    expect([results.map(({ start, value }) => [start, value]), keys]).toEqual([expected, 0]);
  });
  return fc.assert(property, { seed: 2, numRuns: 10, endOnFailure: true });
});

test('a merge that throws costs the windows that need it, and no later one', async () => {
  const merge = (a: number, b: number) => (a === 13 || b === 13 ? JSON.parse('') : a + b);
  const aggregate = { ...aggregates.sum((at: number) => at), merge };
  const { results, letters, keys } = await drain([1, 13, 22, 34, 45, 56], { size: 20, slide: 10, aggregate });
  expect(results.map(({ end, value }) => [end, value])).toEqual([
    [10, 1],
    [40, 56],
    [50, 79],
    [60, 101],
    [70, 56],
  ]);
  expect([letters.map(({ timestamp }) => timestamp), keys]).toEqual([[19, 29], 0]);
});
