import { describe, expect, test } from 'vitest';
import { sendToModel, stallOf } from './queueing-model.js';

/** The sender hears of a turn up to two of its naps late. */
function expectTrue({ latency, truth }) {
  const shares = { p50Ms: 0.5, p99Ms: 0.99, p999Ms: 0.999, maxMs: 1 };
  for (const [figure, share] of Object.entries(shares)) {
    expect(latency[figure], figure).toBeGreaterThan(0.95 * truth(share) - 0.1);
    expect(latency[figure], figure).toBeLessThan(1.05 * truth(share) + 0.6);
  }
}

describe('at a fixed rate', () => {
  test.for([3, 1000, 50_000])('sends %d messages a second, evenly and none early', async (rate) => {
    const run = await sendToModel({ rate });
    expect(run).toMatchObject({ sent: rate, unsent: 0 });
    expect(run.truth(1 / rate)).toBeGreaterThan(0);
    expect(run.truth(1)).toBeLessThan(1);
    expectTrue(run);
  });

  test('times every message up to 5,000 a second, and about 5,000 a second beyond', async () => {
    const samplesAt = async (rate) => (await sendToModel({ rate })).latency.samples;
    expect(await samplesAt(5000)).toBe(5000);
    expect(await samplesAt(200_000)).toSatisfy((samples) => samples > 4500 && samples < 7000);
  });

  test('a stall of one thread shows in full, at the time when it happened', async () => {
    const run = await sendToModel({ rate: 100_000, threads: 4, turnMs: stallOf(2, 410, 80) });
    expect(run.truth(0.99)).toBeGreaterThan(30);
    expectTrue(run);
    expect(run.timeline.filter(({ p99Ms }) => p99Ms > 10).map(({ atMs }) => atMs)).toEqual([500]);
  });

  test('a stall of the sender counts for all that came due in it', async () => {
    const run = await sendToModel({ rate: 100_000, makeMs: (index) => (index === 30_000 ? 200 : 0.0001) });
    expect(run.truth(0.9)).toBeGreaterThan(90);
    expectTrue(run);
  });

  test('time under backpressure counts for all that came due in it', async () => {
    const run = await sendToModel({ rate: 100_000, ringSize: 200, turnMs: stallOf(0, 200, 300) });
    expect(run.truth(0.8)).toBeGreaterThan(90);
    expectTrue(run);
  });

  test('asks that wait for their place count from when they were due', async () => {
    const run = await sendToModel({ rate: 5000, concurrency: 1, turnMs: stallOf(0, 200, 300) });
    expect(run.truth(0.8)).toBeGreaterThan(90);
    expectTrue(run);
  });

  test('the sample does not fall in step with a pattern in the messages', async () => {
    const run = await sendToModel({ rate: 50_000, threads: 100, turnMs: (index) => (index % 10 === 3 ? 1.5 : 0.001) });
    const slow = run.latency.curve.find(({ ms }) => ms >= 1.5).share;
    expect(run.truth(slow + 0.05)).toBeGreaterThan(1.3);
    expect(run.truth(slow - 0.08)).toBeLessThan(1.5);
  });

  test('a rate a hundred times too high ends soon, and says what was not sent', async () => {
    const { sent, unsent, elapsedMs } = await sendToModel({ rate: 200_000, turnMs: () => 1 });
    expect(sent + unsent).toBe(200_000);
    expect(sent).toBeLessThan(5000);
    expect(elapsedMs).toBeLessThan(2500);
  });
});

describe('flat out', () => {
  const rateOf = ({ sent, elapsedMs }) => (sent * 1000) / elapsedMs;

  test.for([0.005, 1, 20])('keeps threads with turns of %d ms busy, and ends on time', async (ms) => {
    const durationMs = ms === 20 ? 5000 : 1000;
    const run = await sendToModel({ durationMs, turnMs: () => ms });
    expect(rateOf(run)).toBeGreaterThan((0.9 * 2000) / ms);
    expect(run.elapsedMs).toBeLessThan(1.25 * durationMs);
  });

  test('does not starve turns that wait for longer than its own period', async () => {
    const run = await sendToModel({ durationMs: 10_000, turnMs: () => 1, delayMs: 400 });
    expect(run.timeline[50].throughput).toBeGreaterThan(1800);
  });

  test('sees a stall of one thread', async () => {
    const run = await sendToModel({ turnMs: stallOf(1, 500, 200, 0.005), ringSize: 2000 });
    expect(run.latency.maxMs).toBeGreaterThan(200);
    expect(run.latency.maxMs).toBeLessThan(1.05 * run.truth(1));
    expect(run.latency.p50Ms / run.truth(0.5)).toSatisfy((ratio) => ratio > 0.7 && ratio < 1.5);
  });

  test.for([100, 200])('sees a stall at %d ms behind a ring too small to hold a sample', async (atMs) => {
    const run = await sendToModel({ turnMs: stallOf(1, atMs, 200, 0.05), ringSize: 4, durationMs: 450 });
    expect(run.latency.maxMs).toBeGreaterThan(195);
  });

  test('keeps as many asks waiting as it is told to', async () => {
    expect((await sendToModel({ concurrency: 37, turnMs: () => 0.1 })).mostWaiting).toBe(37);
  });
});
