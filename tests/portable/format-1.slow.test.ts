/** Folders that release 0.1.0 wrote. */
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import valuesApp, { events, keeper, ordered, PLAIN, reader, TAGGED } from '../checkpoint/apps/format-1.js';
import windowsApp, { reminder, SALES, sales } from '../checkpoint/apps/killed.js';
import { launch, newFolder, published, range, warnings } from '../checkpoint/drive.js';
import { inProcess } from '../cli/in-process.js';
import { exported, imported, scanned } from './commands.js';

const fixture = (name: string) => join(import.meta.dirname, 'fixtures/stopped-1', name);

test('values, stamps, timers, waiting mail, positions and state per thread come through', async () => {
  const restoreFrom = await imported(await exported(fixture('values')));
  const system = await launch({ restoreFrom, args: { end: '5' } }, valuesApp);
  const fired = [];
  system.subscribe(keeper.outputs.fired, (timer) => fired.push(timer));
  await system.drained;
  expect(await system.state(keeper, 'ada')).toMatchObject({
    value: PLAIN,
    list: ['early', 'late'],
    highest: 2.5,
    mean: 1,
  });
  expect((await system.state(keeper, 'zoë')).value).toStrictEqual(TAGGED);
  expect((await system.state(reader, 'all')).got).toEqual(range(5));
  expect(await system.ask(keeper, 'ada', {})).toEqual({ pending: [...'xyz'], rules: { handled: 1 }, watermark: -1 });

  system.advanceWatermark(events, 12_000);
  await system.settle();
  expect(fired).toEqual([['ada', 'event', 7000, 'tagged']]);
  expect(await system.state(keeper, 'ada')).toMatchObject({ list: ['late'], map: new Map([[7, 'late']]) });
  expect((await system.state(ordered, 'all')).got.map(({ at }) => at)).toEqual([1000, 5000]);
});

test('open windows give the results that they give from the folder itself', async () => {
  warnings();
  const outcomes = [];
  for (const restoreFrom of [fixture('windows'), await imported(await exported(fixture('windows')))]) {
    const out = newFolder();
    cpSync(fixture('out'), out, { recursive: true });
    const system = await launch({ restoreFrom, args: { out } }, windowsApp);
    for (const sale of SALES.slice(24)) system.push(sales, sale);
    await system.settle();
    const state = await scanned(system, reminder);
    await system.stop({ drain: true });
    outcomes.push({ state, output: published(out).map(JSON.stringify).sort() });
  }
  expect(outcomes[0].output.length).toBeGreaterThan(SALES.length);
  expect(outcomes[1]).toEqual(outcomes[0]);
});

test("a Kafka sink's job, checkpoint and output are kept, with a warning that a clean stop is not recorded", async () => {
  const { stdout, stderr } = await inProcess(['export', 'tests/kafka/fixtures/format-1/stopped']);
  expect(stderr).toMatch(/release 0\.1\.0.*may not be committed \(of sink "totals"\)/);
  expect(JSON.parse(stdout.split('\n')[0])).toMatchObject({ job: 'my1g97l47132d0fe72', checkpoint: 3 });
  expect(stdout).toContain('"markerTopic":"old-markers"');
  expect(await exported(await imported(stdout))).toBe(stdout);
});
