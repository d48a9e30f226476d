/** What the dashboard and /metrics say of asks, waits and timers. The clock is simulated, so latencies are exact. */
import { startTest } from 'keyloom/testing';
import { expect, onTestFinished, test } from 'vitest';
import { quantile } from '../../runtime/observe/ask-rows.js';
import app, { clerk, vault } from './apps/desk.js';
import { ODD } from './apps/trouble.js';
import { parseMetrics } from './served.js';

async function watched() {
  const system = await startTest(app, { threads: 2, dashboard: { port: 0 } });
  onTestFinished(async () => {
    await system.advanceClock('1h');
    await system.stop();
  });
  const get = (path: string) => fetch(system.dashboardUrl + path);
  const text = async () => (await get('/metrics')).text();
  const json = async (path: string) => (await get(path)).json();
  return { system, text, json, scrape: async () => parseMetrics(await text()) };
}

test('asks and their errors are counted by command and caller, through a rescale, and nothing else is', async () => {
  const { system, scrape, json } = await watched();
  system.send(vault, 'k', 'no ask');
  await system.state(vault, 'k');
  await system.delete(vault, 'k');
  expect((await scrape()).samples.filter(({ name }) => name.startsWith('ask_'))).toEqual([]);

  await system.ask(vault, 'k', 1);
  await expect(system.ask(vault.commands[ODD], 'k', true)).rejects.toThrow('told to');
  const relay = () => Promise.allSettled([...'abcde'].map((key) => system.ask(clerk.commands.relay, key, key < 'c')));
  await relay();
  await system.rescale(3);
  await relay();

  const expected = [
    { actor: 'vault', command: undefined, caller: 'host', count: 1, errors: 0 },
    { actor: 'vault', command: ODD, caller: 'host', count: 1, errors: 1 },
    { actor: 'vault', command: ODD, caller: 'turn', count: 10, errors: 4 },
    { actor: 'clerk', command: 'relay', caller: 'host', count: 10, errors: 4 },
  ];
  const { sum } = await scrape();
  for (const { actor, command = '', caller, count, errors } of expected) {
    const labels = { actor, command, caller };
    expect(sum('ask_duration_seconds_count', labels)).toBe(count);
    expect(sum('ask_duration_seconds_bucket', { ...labels, le: '+Inf' })).toBe(count);
    expect(sum('ask_errors_total', labels)).toBe(errors);
  }
  const { asks } = await json('/api/overview');
  const rows = asks.map(({ actor, command, caller, count, errors }) => ({ actor, command, caller, count, errors }));
  expect(rows).toHaveLength(expected.length);
  expect(rows).toEqual(expect.arrayContaining(expected));
});

test('an ask is timed until its caller has the outcome, and a timeout is an error', async () => {
  const { system, scrape, text, json } = await watched();
  const timedOut = expect(system.ask(clerk.commands.askToRetry, 'a', ['1m', 250])).rejects.toThrow(/no reply/);
  await system.settle();
  await system.advanceClock(250);
  await timedOut;

  const { sum } = await scrape();
  for (const labels of [
    { command: 'askToRetry', caller: 'host' },
    { command: 'retry', caller: 'turn' },
  ]) {
    const within = ['0.1', '0.25', '0.5'].map((le) => sum('ask_duration_seconds_bucket', { ...labels, le }));
    expect(within).toEqual([0, 1, 1]);
    expect([sum('ask_duration_seconds_sum', labels), sum('ask_errors_total', labels)]).toEqual([0.25, 1]);
  }
  expect(await text()).toContain('# TYPE keyloom_ask_duration_seconds histogram\n');
  expect((await json('/api/overview')).asks[0].median).toEqual({ ms: 175, isAbove: false });
});

test('a quantile lies within its bucket, and is only a lower bound in the last', () => {
  const of = (counts: number[], share: number) =>
    quantile(
      [10, 30, Infinity].map((upToMs, at) => ({ upToMs, count: counts[at] })),
      share,
    );
  expect(of([0, 0, 0], 0.5)).toBeUndefined();
  expect(of([4, 4, 4], 0.5)).toEqual({ ms: 5, isAbove: false });
  expect(of([2, 6, 8], 0.5)).toEqual({ ms: 20, isAbove: false });
  expect(of([2, 6, 8], 0.99)).toEqual({ ms: 30, isAbove: true });
});

test('pending turns are counted by what they wait for, until they end', async () => {
  const { system, scrape, json } = await watched();
  const waiting = async () => {
    const { sum } = await scrape();
    expect(sum('waiting_turns', { actor: 'vault' })).toBeUndefined();
    return ['ask', 'step', 'retry'].map((what) => sum('waiting_turns', { actor: 'clerk', waits_for: what }));
  };
  system.send(clerk.commands.askToRetry, 'a', ['10s', '1m']);
  for (const key of 'bc') system.send(clerk.commands.hang, key, '10s');
  for (const key of 'de') system.send(clerk.commands.retry, key, '10s');
  await expect.poll(waiting, { timeout: 60_000 }).toEqual([1, 2, 3]);
  expect((await json('/api/overview')).waits).toEqual([
    { actor: 'clerk', pending: 6, inAsk: 1, inStep: 2, inRetry: 3 },
  ]);
  await system.advanceClock('10s');
  await expect.poll(waiting, { timeout: 60_000 }).toEqual([0, 0, 0]);
});

test("a look-up shows a key's timers, earliest first and at most 100", async () => {
  const { system, json } = await watched();
  system.send(vault.commands.setTagged, 'a', undefined);
  system.send(vault.commands.setTimers, 'b', 101);
  const timersOf = async (key: string) => (await json(`/api/state?actor=vault&key=${key}`)).timers;
  expect(await timersOf('a')).toEqual({
    total: 2,
    earliest: [
      { timestamp: 5000, domain: 'event', tag: 'soon' },
      { timestamp: expect.any(Number), domain: 'processing', tag: ODD, everyMs: 7_200_000 },
    ],
  });
  const earliest = Array.from({ length: 100 }, (_, at) => ({ timestamp: 1000 * (at + 1), domain: 'event' }));
  expect(await timersOf('b')).toEqual({ total: 101, earliest });
  expect(await timersOf('c')).toEqual({ total: 0, earliest: [] });
});
