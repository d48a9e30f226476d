/** An option that is `undefined` is as one that is left out. Each call names its own options when it is given a wrong one. */
import * as keyloom from 'keyloom';
import { kafkaSink, kafkaSource } from 'keyloom/kafka';
import { startTest } from 'keyloom/testing';
import { expect, onTestFinished, test } from 'vitest';
import { settingsOf } from '../../dist/runtime/host/settings.js';
import { planOf } from '../../dist/runtime/load/plan.js';

const { aggregates, defineActor, defineApp, from, input } = keyloom;
const aggregate = aggregates.count();
const [receive, read, splits] = [() => {}, async function* () {}, () => []];
const kafka = { brokers: ['127.0.0.1:1'], topic: 't' };
const to = defineActor({ name: 'to', receive });
const scenario = { app: defineApp(import.meta.url, { actors: [to] }), to, message: receive };

/** `needed` with every other option of `call` set to `undefined`. */
async function withAllUnset(call, needed) {
  const refusal = await (async () => call({ ...needed, nonsense: 1 }))().catch((error) => error);
  const names = /It takes: (.*)\./.exec(refusal.message)[1].split(', ');
  return { ...Object.fromEntries(names.map((name) => [name, undefined])), ...needed };
}

/** Without functions, which each call makes anew, and without the fields that lead back to an actor. */
const outline = (made) =>
  JSON.stringify(made, (name, value) =>
    name === 'owner' || name === 'actor' ? undefined : typeof value === 'function' ? 'f' : value,
  );

test.each([
  ['defineActor', defineActor, { name: 'a', receive }],
  ['defineSource', keyloom.defineSource, { name: 's', splits, read }],
  ['valueState', keyloom.valueState, {}],
  ['listState', keyloom.listState, {}],
  ['operatorListState', keyloom.operatorListState, {}],
  ['a TTL', (ttl) => keyloom.mapState({ ttl }), { after: '1h' }],
  ["a TTL's cleanup", (cleanup) => keyloom.mapState({ ttl: { after: '1h', cleanup } }), {}],
  ['retry', (retry) => defineActor({ name: 'a', async: true, receive, retry }), { attempts: 2 }],
  ['eventTime', (options) => from(input('i')).eventTime(Number, options).keyBy(String).to(to), {}],
  ['tumblingWindow', keyloom.tumblingWindow, { name: 'w', size: '1s', aggregate }],
  ['slidingWindow', keyloom.slidingWindow, { name: 'w', size: '2s', slide: '1s', aggregate }],
  ['sessionWindow', keyloom.sessionWindow, { name: 'w', gap: '1s', aggregate }],
  ['calendarWindow', keyloom.calendarWindow, { name: 'w', unit: 'day', aggregate }],
  ['countWindow', keyloom.countWindow, { name: 'w', size: 2, aggregate }],
  ['join', keyloom.join, { name: 'j' }],
  ['asOfJoin', keyloom.asOfJoin, { name: 'j' }],
  ['deduplicate', keyloom.deduplicate, { name: 'd', within: '1s' }],
  ['fileSource', (options) => keyloom.fileSource('f', 'f.csv', options), {}],
  ['fileSink', (options) => keyloom.fileSink('f', 'out', options), {}],
  ['kafkaSource', (options) => kafkaSource('k', options), kafka],
  ['kafkaSink', (options) => kafkaSink('k', options), kafka],
  ['start', settingsOf, {}],
  ['checkpoints', (checkpoints) => settingsOf({ checkpoints }), {}],
  ['dashboard', (dashboard) => settingsOf({ dashboard }), { port: 0 }],
  ['a scenario', (given) => planOf(given, {}), scenario],
  ['thresholds', (thresholds) => planOf(scenario, { thresholds }), {}],
])('%s makes the same of them', async (_name, call, needed) => {
  expect(outline(call(await withAllUnset(call, needed)))).toBe(outline(call(needed)));
});

test('so do the calls of a system', async () => {
  const actor = defineActor({
    name: 'a',
    outputs: { out: keyloom.output() },
    receive: (n, { out }) => (out.out.emit(n), n),
  });
  const appOf = (definition) => defineApp(import.meta.url, definition);
  const app = appOf({ actors: [actor], flows: undefined, classes: undefined });
  const system = await startTest(app, {
    ...(await withAllUnset(settingsOf, { threads: 3 })),
    seed: undefined,
    now: undefined,
  });
  onTestFinished(() => system.stop());
  const callUnset = async (call) => call(await withAllUnset(call, {}));
  const seen = [];
  await callUnset((options) => system.subscribe(actor.outputs.out, (n) => seen.push(n), options));
  expect(await callUnset((options) => system.ask(actor, 'k', 7, options))).toBe(7);
  expect(seen).toEqual([7]);
  await callUnset((options) => system.crash(options));
  expect((await system.metrics()).threads).toHaveLength(3);
  await callUnset((options) => system.stop(options));
});
