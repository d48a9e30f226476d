import {
  aggregates,
  calendarWindow,
  defineApp,
  from,
  input,
  sessionWindow,
  slidingWindow,
  tumblingWindow,
} from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, onTestFinished, test } from 'vitest';
import { graphOf } from '../../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../../dist/runtime/testing/simulated-system.js';

const times = input<number>('times');
const timed = from(times)
  .eventTime((at) => at, { outOfOrder: 1000 })
  .keyBy(() => 'k');
const options = { name: 'w', aggregate: aggregates.count<number>(), earlyEvery: '1s' } as const;
const appOf = (window) => defineApp(import.meta.url, { flows: [timed.to(window)] });
const textOf = ({ start, end, value }) => `${start}-${end}: ${value}`;

async function started(window) {
  const system = await startTest(appOf(window));
  onTestFinished(() => system.stop());
  const shown: string[] = [];
  system.subscribe(window.outputs.early, (result) => shown.push(textOf(result)));
  async function tick(...pushed: number[]) {
    for (const at of pushed) system.push(times, at);
    await system.settle();
    await system.advanceClock('1s');
    return shown.splice(0).sort();
  }
  return { system, tick };
}

test.each([
  ['tumbling', tumblingWindow({ ...options, size: 100 }), ['0-100: 2', '100-200: 1'], ['0-100: 3']],
  [
    'sliding',
    slidingWindow({ ...options, size: 200, slide: 100 }),
    ['-100-100: 2', '0-200: 3', '100-300: 1'],
    ['-100-100: 3', '0-200: 4'],
  ],
  ['session', sessionWindow({ ...options, gap: 60 }), ['10-80: 2', '130-190: 1'], ['10-190: 4']],
  ['calendar', calendarWindow({ ...options, unit: 'day' }), ['0-86400000: 3'], ['0-86400000: 4']],
])(
  'a %s window shows itself once an interval, if it has changed, also through a crash',
  async (_, window, first, second) => {
    const { system, tick } = await started(window);
    expect(await tick(10, 20, 130)).toEqual(first);
    expect(await tick()).toEqual([]);
    system.push(times, 75);
    await system.settle();
    await system.checkpoint();
    await system.crash({ threads: 3, backend: 'lmdb' });
    expect(await tick()).toEqual(second);
    system.push(times, 15);
    system.advanceWatermark(times, 1e9);
    await system.settle();
    expect((await system.metrics()).actors.w).toMatchObject({ keys: 0, timers: 0, deadLetters: 0 });
    expect(await tick()).toEqual([]);
  },
);

test('a window that has fired gives late records to results alone', async () => {
  const window = tumblingWindow({ ...options, size: 100, allowedLateness: '1h' });
  const { system, tick } = await started(window);
  await tick(10);
  system.advanceWatermark(times, 150);
  expect(await tick(20)).toEqual([]);
  expect(system.collected(window.outputs.results).map(textOf)).toEqual(['0-100: 1', '0-100: 2']);
});

test('a window by processing time shows itself until its end', async () => {
  const { tick } = await started(tumblingWindow({ ...options, size: '3s', time: 'processing' }));
  const shown = [await tick(1), await tick(1), await tick(1)].flat();
  expect(shown).toHaveLength(2);
});

test('early results count the panes of a run without them', async () => {
  let app;
  const build = () => graphOf(app, {}, undefined);
  const platform = new SimulatedPlatform(1, 0, build);
  async function run(earlyEvery, pushed: number[]) {
    const window = slidingWindow({ ...options, earlyEvery, size: 300, slide: 100 });
    app = appOf(window);
    const system = new SimulatedSystem(build(), platform, { dir: 'state' });
    await system.start();
    for (const at of pushed) system.push(times, at);
    await system.settle();
    await system.advanceClock('1s');
    await system.stop();
    return system.collected(window.outputs.early).map(textOf).sort();
  }
  expect(await run(undefined, [10, 110, 210, 310, 410, 1450])).toEqual([]);
  expect(await run('1s', [460])).toEqual(['200-500: 4', '300-600: 3', '400-700: 2']);
});

test('refuses an interval of nothing', () => {
  expect(() => tumblingWindow({ ...options, size: 1, earlyEvery: 0 })).toThrow('earlyEvery of tumblingWindow "w"');
});

test('early results from panes are those without, each window once', async () => {
  async function run(anyOrder: boolean) {
    const { tick } = await started(
      slidingWindow({ ...options, aggregate: { ...options.aggregate, anyOrder }, size: 350, slide: 100 }),
    );
    return [
      await tick(10, 60, 900, 20),
      await tick(),
      await tick(1130, 15),
      await tick(1500, 90, 460),
      await tick(2600),
    ];
  }
  const plain = await run(false);
  expect(plain.map((shown) => shown.length > 0)).toEqual([true, false, true, true, true]);
  expect(await run(true)).toEqual(plain);
});

test('shows just the sessions that have changed, among many that are open', async () => {
  const { tick } = await started(sessionWindow({ ...options, gap: 10 }));
  const starts = Array.from({ length: 40 }, (_, index) => 20 * index + 100);
  expect(await tick(...starts)).toEqual(starts.map((start) => `${start}-${start + 10}: 1`).sort());
  expect(await tick(101, 310, 880)).toEqual(['100-111: 2', '300-330: 3', '880-890: 2']);
});
