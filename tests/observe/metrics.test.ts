import { expect, test } from 'vitest';
import { range } from '../host/systems.js';
import { events, ODD, odd, records, worker } from './apps/trouble.js';
import { served } from './served.js';

test('/metrics counts what was sent, and carries any name as a label', async () => {
  const { system, scrape, get } = await served({ threads: 2, isDurable: true });
  system.subscribe(worker.late, () => {});
  expect((await scrape()).sum('watermark_lag_seconds')).toBeUndefined();
  for (const key of range(100)) system.send(worker, key, 'count');
  for (const order of ['set a timer', 'be late', 'be late', 'throw']) system.send(worker, 0, order);
  system.send(odd, ODD, 1);
  const hourAgo = Date.now() - 3_600_000;
  system.push(events, hourAgo + 1);
  system.push(events, 'no time');
  system.push(records, 1);
  await system.settle();
  const { bytes } = await system.checkpoint();

  const before = Date.now();
  const { sum } = await scrape();
  const { threads } = await system.metrics();
  expect(threads[1].messages).toBeGreaterThan(0);
  expect({
    messages: sum('messages_total', { actor: 'worker' }),
    onThread1: sum('messages_total', { thread: '1' }),
    keys: sum('state_keys', { actor: 'worker' }),
    timers: sum('timers'),
    late: sum('late_records_total', { actor: 'worker' }),
    deadLetters: ['worker', 'events', 'deadLetters'].map((from) => sum('dead_letters_total', { from })),
    pushed: sum('source_records_total', { source: 'events' }),
    written: sum('sink_records_total', { sink: 'archive' }),
    watermark: sum('watermark_timestamp_seconds', { actor: 'worker' }),
    counter: sum('user_total', { actor: ODD, name: ODD }),
    gauge: sum('user_value', { actor: ODD, name: 'camelCase ms' }),
    rest: ['queued_bytes', 'restarts_total', 'checkpoint_failures_total', 'healthy'].map((name) => sum(name)),
  }).toEqual({
    messages: 105,
    onThread1: threads[1].messages,
    keys: 101,
    timers: 1,
    late: 2,
    deadLetters: [1, 1, 0],
    pushed: 2,
    written: 3,
    watermark: hourAgo / 1000,
    counter: 2,
    gauge: -1.5,
    rest: [0, 0, 0, 1],
  });
  expect(sum('watermark_lag_seconds')).toBeGreaterThanOrEqual((before - hourAgo) / 1000);
  expect(sum('watermark_lag_seconds')).toBeLessThanOrEqual((Date.now() - hourAgo) / 1000);
  expect(sum('checkpoints_total')).toBeGreaterThanOrEqual(1);
  expect(sum('checkpoint_written_bytes_total')).toBeGreaterThanOrEqual(bytes);
  expect((await get('/metrics')).headers.get('content-type')).toBe('text/plain; version=0.0.4; charset=utf-8');
});

test('no counter goes down while a thread dies and the system rescales', async () => {
  const { system, scrape } = await served({ threads: 2, isDurable: true });
  system.on('recovered', () => {});
  const highest = new Map<string, number>();
  let isOver = false;
  const watching = (async () => {
    while (!isOver) {
      for (const { name, labels, value } of (await scrape()).samples.filter(({ name }) => name.endsWith('_total'))) {
        const series = JSON.stringify([name, labels]);
        if (value < highest.get(series)!) throw new Error(`${series} fell from ${highest.get(series)} to ${value}`);
        highest.set(series, value);
      }
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  })();
  for (const key of range(1000)) system.send(worker, key, 'count');
  await system.settle();
  await system.checkpoint();
  await system.metrics();
  await system.ask(worker, 0, 'exit once');
  await system.rescale(1);
  await system.ask(worker, 0, 'count');
  await system.metrics();
  isOver = true;
  await watching;
  const { sum } = await scrape();
  expect(['messages_total', 'user_total', 'state_keys', 'restarts_total', 'threads'].map((name) => sum(name))).toEqual([
    1002, 1002, 1000, 1, 1,
  ]);
});
