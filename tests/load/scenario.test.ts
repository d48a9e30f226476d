import { defineActor } from 'keyloom';
import { defineScenario, runLoad } from 'keyloom/load';
import { expect, test } from 'vitest';
import { planOf } from '../../runtime/load/plan.js';
import { breachesOf } from '../../runtime/load/thresholds.js';
import { keyloomError } from '../host/systems.js';
import app, { records, worker } from './apps/planted.js';

const BASE = { app, to: worker, message: () => ({}) };

test.for([
  [{ start: { dir: 'data' } }, 'A load test takes no dir'],
  [{ dir: 'data' }, 'has no option "dir"'],
  [{ start: { threads: 2 } }, 'beside start'],
  [{ start: { backend: 'disk' } }, 'backend must be'],
  [{ app: {} }, 'an app from defineApp'],
  [{ to: 'worker' }, 'an actor or an input'],
  [{ message: {} }, 'must be a function'],
  [{ threads: [] }, 'at least one'],
  [{ threads: [1, 0] }, 'threads must be a whole number'],
  [{ rate: 0 }, 'rate must be'],
  [{ rate: NaN }, 'rate must be'],
  [{ keys: 0 }, 'keys must be'],
  [{ skew: 1 }, 'Uniform traffic has no skew'],
  [{ traffic: 'hot-key', skew: 1.5 }, 'a share above 0 and at most 1'],
  [{ to: records, call: 'ask' }, 'cannot be asked'],
  [{ call: 'durable-ask', durable: false }, 'needs checkpoints'],
  [{ concurrency: 5 }, 'concurrency counts asks'],
  [{ thresholds: { p99: 5 } }, 'has no option "p99"'],
  [{ thresholds: { maxP99Ms: '5ms' } }, 'maxP99Ms must be a number'],
])('defineScenario refuses %j', ([options, text]) => {
  expect(() => defineScenario({ ...BASE, ...options })).toThrow(keyloomError('BAD_OPTION', text));
});

test.for([
  [{}, { start: { dir: 'data' } }, 'BAD_OPTION'],
  [{}, { treads: 2 }, 'BAD_OPTION'],
  [{}, { threads: [1, 129] }, 'LIMIT_EXCEEDED'],
  [{}, { tempDir: 'package.json' }, 'BAD_DIR'],
  [{ to: defineActor({ name: 'stranger', receive() {} }) }, { call: 'ask' }, 'UNKNOWN_ACTOR'],
])('runLoad refuses %j with %j before any run', async ([scenario, options, code]) => {
  const onProgress = () => expect.unreachable();
  await expect(runLoad({ ...BASE, ...scenario }, { ...options, onProgress })).rejects.toEqual(keyloomError(code));
});

test('overrides replace only what they name', () => {
  const start = { args: { a: '1', b: '2' }, checkpoints: { interval: 5, retain: 9 } };
  const scenario = { ...BASE, rate: 10, keys: 7, start, thresholds: { maxP99Ms: 1, maxFailed: 2 } };
  const overrides = { start: { args: { b: '3' }, checkpoints: { retain: 1 } }, thresholds: { maxP99Ms: 4 } };
  expect(planOf(scenario, { ...overrides, rate: Infinity, keys: undefined })).toMatchObject({
    settings: { rate: undefined, keys: 7 },
    start: { args: { a: '1', b: '3' }, checkpoints: { interval: 5, retain: 1 } },
    thresholds: { maxP99Ms: 4, maxFailed: 2 },
  });
});

test('a skew or a concurrency goes with the choice that it was set for', () => {
  const scenario = { ...BASE, traffic: 'zipf', skew: 0.9, call: 'ask', concurrency: 3 };
  const settings = (overrides) => planOf(scenario, overrides).settings;
  expect(settings({ traffic: 'hot-key', call: 'send' })).toMatchObject({ skew: 0.5, concurrency: undefined });
  expect(settings({ traffic: 'zipf', call: 'durable-ask' })).toMatchObject({ skew: 0.9, concurrency: 3 });
});

const RUN = {
  throughput: 100,
  latency: { p50Ms: 1, p99Ms: 2, p999Ms: 3, maxMs: 4 },
  memory: { rssBytes: 5 * 2 ** 20 },
  checkpoints: { maxMs: 6 },
  failed: 7,
};

test.for([
  ['minThroughput', 100, 100.1],
  ['maxP50Ms', 1, 0.9],
  ['maxP99Ms', 2, 1.9],
  ['maxP999Ms', 3, 2.9],
  ['maxLatencyMs', 4, 3.9],
  ['maxMemoryMb', 5, 4.9],
  ['maxCheckpointMs', 6, 5.9],
  ['maxFailed', 7, 6],
])('%s is kept at %d and missed at %d', ([threshold, measured, allowed]) => {
  expect(breachesOf(RUN, { [threshold]: measured })).toEqual([]);
  expect(breachesOf(RUN, { [threshold]: allowed })).toEqual([{ threshold, allowed, measured }]);
});

test('a figure that was not measured misses its threshold', () => {
  const run = { ...RUN, latency: undefined, checkpoints: undefined };
  expect(breachesOf(run, { maxP99Ms: 1e9, maxCheckpointMs: 1e9 })).toHaveLength(2);
});
