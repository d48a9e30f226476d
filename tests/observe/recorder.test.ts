import { expect, test } from 'vitest';
import { readingOf, Recorder } from '../../runtime/observe/recorder.js';

test('rates are the growth of counts over the time that really passed, from the start on', async () => {
  const statusAt = (uptimeMs: number, messages: number) => ({
    uptimeMs,
    actors: [{ messages }],
    sources: [],
    sinks: [],
    threads: [],
    asks: [],
  });
  const statuses = [statusAt(1000, 100), statusAt(3000, 700)];
  const recorder = new Recorder({ status: async () => statuses.shift() ?? new Promise(() => {}) } as never);
  const messages = ({ actors }) => actors[0];
  await expect
    .poll(() => recorder.trend(messages), { timeout: 120_000 })
    .toEqual([
      [1000, 100],
      [3000, 300],
    ]);
  recorder.close();
  const now = readingOf(statusAt(3500, 1100) as never);
  expect(recorder.rate(now, messages)).toBe(400);
  expect(recorder.rate(now, ({ threads }) => threads[7])).toBe(0);
});
