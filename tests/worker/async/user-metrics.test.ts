import { defineActor, defineApp, type UserMetrics } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, it } from 'vitest';

it.each([false, true])('sums counters and gauges over the threads (async: %s)', async (async) => {
  const actor = defineActor({
    name: 'actor',
    async,
    open: ({ metrics, thread }) => metrics.gauge('weight').set(10 ** thread),
    receive(n: number, { metrics }) {
      metrics.counter('messages').inc();
      metrics.counter('total').inc(n);
    },
  });
  const system = await startTest(defineApp(import.meta.url, { actors: [actor] }), { threads: 3 });
  for (let n = 1; n <= 100; n++) system.send(actor, n, n);
  await system.settle();
  expect((await system.metrics()).user).toEqual({ actor: { weight: 111, messages: 100, total: 5050 } });

  await system.rescale(2);
  await system.ask(actor, 'a', 1);
  expect((await system.metrics()).user).toEqual({ actor: { weight: 11, messages: 101, total: 5051 } });
});

async function use(work: (metrics: UserMetrics) => unknown) {
  const actor = defineActor({ name: 'actor', receive: (_: null, { metrics }) => void work(metrics) });
  const system = await startTest(defineApp(import.meta.url, { actors: [actor] }));
  const error = await system.ask(actor, 'a', null).catch((thrown: Error) => thrown);
  return { error, values: (await system.metrics()).user.actor };
}

it('keeps the last value of a gauge, any name, and the counts of a turn that throws', async () => {
  const { values } = await use((metrics) => {
    metrics.gauge('level').set(5);
    metrics.gauge('level').set(-2.5);
    metrics.counter('__proto__').inc();
    throw new Error('failed');
  });
  expect(Object.entries(values).sort()).toEqual([
    ['__proto__', 1],
    ['level', -2.5],
  ]);
});

it.each<[string, (metrics: UserMetrics) => unknown, RegExp]>([
  ['an empty name', (metrics) => metrics.counter(''), /name of a metric/],
  ['NaN', (metrics) => metrics.counter('n').inc(NaN), /counter "n" must be a finite number/],
  ['a counter that goes down', (metrics) => metrics.counter('n').inc(-1), /only a gauge may go down/],
  ['text', (metrics) => metrics.gauge('n').set('1' as never), /gauge "n" must be a finite number/],
  ['one name for two kinds', (metrics) => [metrics.counter('n'), metrics.gauge('n')], /is a counter already/],
  ['a 1,001st name', (metrics) => Array.from({ length: 1001 }, (_, n) => metrics.counter(`n${n}`)), /at most 1,000/],
])('refuses %s', async (_, work, message) => {
  expect((await use(work)).error).toMatchObject({ name: 'KeyloomError', message: expect.stringMatching(message) });
});
