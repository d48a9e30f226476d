import { describe, expect, it, onTestFinished } from 'vitest';
import { graphOf } from '../../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../../dist/runtime/testing/simulated-system.js';
import type { Rule } from './join-model.js';
import { pushedApp } from './rig.js';

/** Gives a way to run one join after another on one simulated disk. A run pushes its records, and stops. */
function releases() {
  let built: ReturnType<typeof pushedApp>;
  const build = () => graphOf(built.app, {}, undefined);
  const platform = new SimulatedPlatform(1, 0, build);
  return async (rule: Rule, records: { left?: number[]; right?: number[] }, drain: boolean) => {
    built = pushedApp(rule, 1000);
    const system = new SimulatedSystem(build(), platform, { dir: 'state', threads: 2 });
    await system.start();
    onTestFinished(() => system.stop());
    for (const side of ['left', 'right'] as const)
      for (const at of records[side] ?? []) system.push(built.sides[side], { key: 'a', at, value: at });
    await system.stop({ drain });
    return system.collected(built.joined.outputs.pairs).map(({ left, right }) => [left?.value, right?.value]);
  };
}

const WITHIN: Rule = { kind: 'inner', within: { before: 5, after: 5 } };

describe.each<[Rule, Rule, string]>([
  [WITHIN, { ...WITHIN, kind: 'left' }, 'its kind has changed from "inner" to "left"'],
  [WITHIN, { ...WITHIN, within: { before: 5, after: 9 } }, 'its after has changed from 5 ms to 9 ms'],
  [{ kind: 'inner', window: 20 }, { kind: 'inner', window: 50 }, 'its window has changed from 20 ms to 50 ms'],
  [{ kind: 'asOf', within: 1 }, { kind: 'asOf' }, 'its within has changed from 1 ms to none'],
])('from %j to %j', (old, changed, words) => {
  it('is refused while records wait, loses nothing, and works after a drain', async () => {
    const run = releases();
    await run(old, { left: [10] }, false);
    await expect(run(changed, {}, false)).rejects.toMatchObject({
      code: 'STATE_INCOMPATIBLE',
      message: expect.stringMatching(new RegExp(`waiting records of "joined", and .*${words}.*drain: true`)),
    });
    expect(await run(old, { right: [9] }, true)).toEqual([[10, 9]]);
    expect(await run(changed, { left: [24], right: [21] }, true)).toEqual([[24, 21]]);
  });
});

it.each<[Rule, Rule]>([
  [{ kind: 'inner' }, WITHIN],
  [WITHIN, { kind: 'inner' }],
  [WITHIN, { kind: 'asOf' }],
  [WITHIN, { kind: 'inner', window: 50 }],
])('a change from %j to %j is refused', async (old, changed) => {
  const run = releases();
  await run(old, { left: [10] }, false);
  await expect(run(changed, {}, false)).rejects.toMatchObject({ code: 'STATE_DROPPED' });
});

it('after a drain, asOfJoin gives its newest right record only to the left ones that are not before it', async () => {
  const run = releases();
  await run({ kind: 'asOf' }, { right: [50] }, true);
  expect(await run({ kind: 'asOf' }, { left: [40, 47, 50], right: [45] }, true)).toEqual([
    [40, undefined],
    [47, 45],
    [50, 50],
  ]);
});

it('a within that asOfJoin is given later also holds for the right record that it has kept', async () => {
  const run = releases();
  await run({ kind: 'asOf' }, { right: [50] }, true);
  expect(await run({ kind: 'asOf', within: 5 }, { left: [55, 56] }, true)).toEqual([
    [55, 50],
    [56, undefined],
  ]);
});
