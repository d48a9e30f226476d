/** Timestamps that are far ahead, and the way back once one has moved the watermark. */
import fc from 'fast-check';
import { defineActor, defineApp, elements, from, input, listState, tumblingWindow } from 'keyloom';
import { expect, onTestFinished, test } from 'vitest';
import { graphOf } from '../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../dist/runtime/testing/simulated-system.js';
import { keyloomError } from '../host/systems.js';

const DAY = 86_400_000;
const NOW = 1000 * DAY;
const WILD = Date.UTC(2099, 0);

const times = input<number>('times');
const witness = defineActor({
  name: 'witness',
  state: { lateBy: listState() },
  receive: (_at: number, { state, lateBy }) => state.lateBy.add(lateBy),
});
const flowFrom = (origin, options = {}, to = witness) =>
  from(origin)
    .eventTime((at) => at, options)
    .keyBy(() => 'k')
    .to(to);

/** Unlike `startTest`, it has the default that real systems have, unless told otherwise. */
async function started(flows, sparesStrays = true) {
  const graph = () => graphOf(defineApp(import.meta.url, { flows }), {}, undefined);
  const platform = new SimulatedPlatform(1, NOW, graph);
  const warnings: string[] = [];
  Object.assign(
    platform,
    { warn: (text) => warnings.push(text) },
    sparesStrays && { tuning: { ...platform.tuning, sparesStrays } },
  );
  const system = new SimulatedSystem(graph(), platform, { dir: 'state', threads: 2 });
  await system.start();
  onTestFinished(() => system.stop());
  async function after(...stamps: number[]) {
    for (const at of stamps) system.push(times, at);
    await system.settle();
    return (await system.metrics()).actors.witness;
  }
  return { system, warnings, after };
}

test('a stray is handled, counted and warned of once, and moves no watermark', async () => {
  const { after, warnings } = await started([flowFrom(times)]);
  expect(await after(NOW, WILD, NOW + 5, WILD, WILD, NOW + 9)).toMatchObject({
    messages: 6,
    ahead: 3,
    watermark: NOW + 8,
  });
  expect(warnings).toEqual([expect.stringMatching(/"times" is stamped 2099-01-01.*maxAhead: false/)]);
});

test('a record must be more than maxAhead past both the clock and its split', async () => {
  const { after } = await started([flowFrom(times)]);
  expect(await after(0, NOW + DAY)).toMatchObject({ ahead: 0, watermark: NOW + DAY - 1 });
  expect(await after(NOW + 2 * DAY)).toMatchObject({ ahead: 0, watermark: NOW + 2 * DAY - 1 });
  expect(await after(NOW + 3 * DAY + 1)).toMatchObject({ ahead: 1, watermark: NOW + 2 * DAY - 1 });
});

test('by default the first record moves the watermark, and so does the third in a row, across a crash too', async () => {
  expect(await (await started([flowFrom(times)])).after(WILD)).toMatchObject({ watermark: WILD - 1 });
  const { system, after, warnings } = await started([flowFrom(times)]);
  expect(await after(NOW, WILD, WILD)).toMatchObject({ watermark: NOW - 1 });
  await system.checkpoint();
  await system.crash();
  expect(await after(WILD)).toMatchObject({ watermark: WILD - 1 });
  expect(warnings.at(-1)).toMatch(/has moved the watermark.*resetWatermarks/);
});

test.each([
  ['a given maxAhead spares every record', { maxAhead: '1h' }, true, NOW - 1],
  ['a given maxAhead applies in a test too', { maxAhead: '1h' }, false, NOW - 1],
  ['maxAhead: false spares none', { maxAhead: false }, true, WILD - 1],
])('%s', async (_, options, sparesStrays, watermark) => {
  const { after } = await started([flowFrom(times, options)], sparesStrays);
  expect(await after(WILD, WILD, WILD, NOW)).toMatchObject({ watermark });
});

test('the default spares nothing under startTest', async () => {
  const { after } = await started([flowFrom(times)], false);
  expect(await after(NOW, WILD)).toMatchObject({ ahead: 0, watermark: WILD - 1 });
});

test('a wrong maxAhead is refused where it is given', () => {
  expect(() => flowFrom(times, { maxAhead: true })).toThrow(keyloomError('BAD_DURATION', 'maxAhead'));
});

test("strays among a source's records change how late no other record is", async () => {
  const offsets = fc.array(fc.tuple(fc.integer({ min: -50, max: 50 }), fc.integer({ min: 0, max: 2 })), {
    minLength: 1,
  });
  const property = fc.asyncProperty(offsets, async (drawn) => {
    const stamps = drawn.flatMap(([offset, strays]) => [NOW + offset, ...Array(strays).fill(WILD)]);
    let highest = -Infinity;
    const expected = stamps.map((at) => (at === WILD ? 0 : Math.max(0, (highest = Math.max(highest, at)) - at)));
    const { system } = await started([flowFrom(elements('stamps', stamps))]);
    await system.drained;
    expect((await system.state(witness, 'k')).lateBy).toEqual(expected);
  });
  await fc.assert(property, { numRuns: 15, seed: 1 });
});

test('resetWatermarks forgets the watermarks for good, and keeps state and open windows', async () => {
  const aggregate = { createAccumulator: () => 0, add: (_at, count) => count + 1, getResult: (count) => count };
  const counts = tumblingWindow({ name: 'counts', size: '1m', aggregate });
  const { system, after, warnings } = await started([flowFrom(times), flowFrom(times, {}, counts)]);
  await after(WILD, NOW);
  await system.checkpoint();
  system.options.resetWatermarks = true;
  await system.crash();
  system.options.resetWatermarks = false;
  await system.crash();
  expect(await after(NOW + 1)).toMatchObject({ watermark: NOW });
  expect((await system.state(witness, 'k')).lateBy).toEqual([0, WILD - NOW, 0]);
  await system.stop({ drain: true });
  expect(system.collected(counts.outputs.results).map(({ start }) => start)).toEqual([NOW, WILD]);
  expect(warnings.at(-1)).toContain('Leave resetWatermarks out');
});
