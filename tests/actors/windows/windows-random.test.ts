import fc from 'fast-check';
import { defineApp, from, input, sessionWindow, slidingWindow, type Source, tumblingWindow } from 'keyloom';
import { startTest, type TestSystem } from 'keyloom/testing';
import { describe, expect, it } from 'vitest';
import {
  type Event,
  keeper,
  keyOf,
  randomEvents,
  sorted,
  splitSource,
  timeOf,
  valuesOf,
  withWatermarks,
} from '../../routing/events.js';
import { modelWindows, type Shape } from './window-model.js';

const span = fc.integer({ min: 1, max: 30 });
const shapes: Record<string, fc.Arbitrary<Shape>> = {
  tumbling: fc.tuple(span, fc.integer({ min: -40, max: 40 })).map(([size, offset]) => ({ size, slide: size, offset })),
  sliding: fc.record({ size: span, slide: fc.integer({ min: 3, max: 20 }), offset: fc.constant(0) }),
  'anyOrder sliding': fc.record({
    size: fc.integer({ min: 8, max: 45 }),
    slide: fc.integer({ min: 2, max: 9 }),
    offset: fc.constant(0),
    anyOrder: fc.constant(true),
  }),
  session: fc.record({ gap: fc.integer({ min: 1, max: 12 }) }),
};
const seeds = fc.noBias(fc.nat());
const threadCounts = fc.integer({ min: 1, max: 4 });
const disorder = fc.integer({ min: 0, max: 45 });
const runs = (numRuns: number) => ({ seed: 5, numRuns, endOnFailure: true });

function windowApp(source: Source<Event>, shape: Shape, outOfOrder: number, allowedLateness = 0) {
  const options = { name: 'window', aggregate: { ...valuesOf, anyOrder: 'anyOrder' in shape }, allowedLateness };
  const window =
    'gap' in shape
      ? sessionWindow({ ...options, gap: shape.gap })
      : shape.size === shape.slide
        ? tumblingWindow({ ...options, size: shape.size, offset: shape.offset })
        : slidingWindow({ ...options, size: shape.size, slide: shape.slide });
  const results = keeper<{ key: string }>('results');
  const late = keeper<{ key: string; message: Event }>('late');
  const app = defineApp(import.meta.url, {
    flows: [
      from(source).eventTime(timeOf, { outOfOrder }).keyBy(keyOf).to(window),
      from(window.outputs.results).keyBy(keyOf).to(results.actor),
      from(window.late).keyBy(keyOf).to(late.actor),
    ],
  });
  async function expectOutcome(system: TestSystem, expected: ReturnType<typeof modelWindows>) {
    expect(sorted(await results.kept(system))).toEqual(sorted(expected.results));
    expect(sorted((await late.kept(system)).map(({ message }) => message))).toEqual(sorted(expected.late));
    expect((await system.metrics()).actors.window).toMatchObject({ keys: 0, timers: 0, deadLetters: 0 });
    await system.stop();
  }
  return { app, expectOutcome };
}

describe.each(Object.entries(shapes))('%s windows', (_, shapeOf) => {
  it('give the results and late records of the model, at any thread count and in any interleaving', () =>
    fc.assert(
      fc.asyncProperty(shapeOf, seeds, threadCounts, disorder, async (shape, seed, threads, outOfOrder) => {
        const splits = [0, 1, 2].map((split) => randomEvents(seed + split, 60));
        const { app, expectOutcome } = windowApp(splitSource(splits), shape, outOfOrder);
        const system = await startTest(app, { seed, threads });
        await system.drained;
        const events = splits.flatMap((split) => withWatermarks(split, outOfOrder));
        await expectOutcome(system, modelWindows(events, shape, { firesAtEnd: true }));
      }),
      runs(20),
    ));

  it('fire again for each record within the allowed lateness, as the model does', () =>
    fc.assert(
      fc.asyncProperty(shapeOf, seeds, span, disorder, async (shape, seed, allowedLateness, lag) => {
        const outOfOrder = lag >> 2;
        const events = input<Event>('events');
        const { app, expectOutcome } = windowApp(events, shape, outOfOrder, allowedLateness);
        const system = await startTest(app, { seed });
        const stream = withWatermarks(randomEvents(seed, 120, { keys: 2 }), outOfOrder);
        for (const { watermark, ...event } of stream) {
          if (watermark > -Infinity) system.advanceWatermark(events, watermark);
          system.push(events, event);
        }
        system.advanceWatermark(events, 1e6);
        await system.settle();
        await expectOutcome(system, modelWindows(stream, shape, { allowedLateness }));
      }),
      runs(15),
    ));

  it('count each record once through crashes that change the threads and the backend', () =>
    fc.assert(
      fc.asyncProperty(shapeOf, seeds, disorder, async (shape, seed, outOfOrder) => {
        const splits = [0, 1].map((split) => randomEvents(seed + split, 150));
        const { app, expectOutcome } = windowApp(splitSource(splits, 2), shape, outOfOrder);
        const system = await startTest(app, { seed });
        for (const [threads, backend] of [[3, 'lmdb'] as const, [1, 'heap'] as const, [2, 'heap'] as const]) {
          await system.checkpoint();
          await system.metrics();
          await system.crash({ threads, backend });
        }
        await system.drained;
        const events = splits.flatMap((split) => withWatermarks(split, outOfOrder));
        await expectOutcome(system, modelWindows(events, shape, { firesAtEnd: true }));
      }),
      runs(4),
    ));
});
