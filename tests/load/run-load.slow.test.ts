// On real threads. Times are only ever held to be at least what was planted, which no busy machine can break.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runLoad } from 'keyloom/load';
import { afterAll, describe, expect, test } from 'vitest';
import { keyloomError, onThreads } from '../host/systems.js';
import app, { block, fragile, lines, records, relay, waiter, worker } from './apps/planted.js';

const scratch = mkdtempSync(join(tmpdir(), 'keyloom-load-test-'));
const newFolder = () => mkdtempSync(join(scratch, 'folder-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const BASE = { app, to: worker, message: () => ({}), threads: 1, warmup: 0, duration: 300, rate: 1000, timeout: '3m' };
const runOf = async (scenario) => (await runLoad({ ...BASE, ...scenario })).runs[0];
const first = (planted) => (user, index) => ({ user, ...(index === 0 && planted) });

describe.concurrent('a planted stall shows', () => {
  test.for([
    ['a send', { threads: 2 }],
    ['a push', { to: records }],
    ['a push into a sink', { to: lines }],
    ['an ask', { call: 'ask' }],
    ['a durable ask', { call: 'durable-ask' }],
    ['the mailbox of an async actor', { to: waiter, keys: 1 }],
  ])('behind %s', async ([, scenario]) => {
    const { latency } = await runOf({ ...scenario, message: first({ blockMs: 200 }) });
    expect(latency.maxMs).toBeGreaterThanOrEqual(200);
    // Not only the one message, but those that came due behind it.
    expect(latency.p99Ms).toBeGreaterThan(150);
  });

  test('when one ask waits at a time, and so only one is in flight during it', async () => {
    const { latency } = await runOf({ call: 'ask', concurrency: 1, message: first({ blockMs: 250 }) });
    expect(latency.p50Ms).toBeGreaterThan(90);
  });

  test('when it outlasts the test, through the messages that were never sent', async () => {
    const run = await runOf({ message: first({ blockMs: 500 }) });
    expect(run.unsent).toBeGreaterThan(250);
    expect(run.sent + run.unsent).toBe(300);
    expect(run.latency.p50Ms).toBeGreaterThan(340);
    expect(run.limit.kind).not.toBe('none');
  });
});

test('a stall of the host shows', async () => {
  const { latency } = await runOf({ message: (_key, index) => (block(index === 0 ? 250 : 0), {}) });
  expect(latency.p50Ms).toBeGreaterThan(90);
});

describe.concurrent('throughput', () => {
  test('counts every message that was made, after the warm-up', async () => {
    let [made, madeBefore] = [0, 0];
    const phases = [];
    const onProgress = (progress) => {
      phases.push(progress);
      madeBefore = made;
    };
    const message = (_key, index) => (index === made++ ? {} : { error: 'The index is wrong.' });
    const [run] = (await runLoad({ ...BASE, message, rate: Infinity, warmup: 100 }, { onProgress })).runs;
    expect(phases).toEqual(['warm-up', 'measuring'].map((phase) => ({ threads: 1, phase })));
    expect(madeBefore).toBeGreaterThan(0);
    expect(run).toMatchObject({ sent: made - madeBefore, failed: 0, throughput: (run.sent * 1000) / run.elapsedMs });
    expect(run.memory.rssBytes).toBeGreaterThan(2 ** 24);
  });

  test('waits for what the messages cause', async () => {
    const run = await runOf({ to: relay, message: first({ blockMs: 500 }), duration: 50 });
    expect(run.elapsedMs).toBeGreaterThanOrEqual(500);
  });

  test.for([
    ['sends', {}, { error: 'Planted.' }],
    ['asks', { call: 'ask' }, { error: 'Planted.' }],
    ['records without a key', { to: records }, { user: undefined }],
  ])('leaves out %s that fail, and they fail the test', async ([, scenario, planted]) => {
    const message = (user, index) => ({ user, ...(index % 2 === 0 && planted) });
    const { passed, runs } = await runLoad({ ...BASE, ...scenario, message, duration: 100 });
    const [{ sent, failed, firstError, throughput, elapsedMs, breaches }] = runs;
    expect(failed).toBe(Math.ceil(sent / 2));
    expect(firstError).toMatch(/Planted|A key must be/);
    expect(throughput).toBe(((sent - failed) * 1000) / elapsedMs);
    expect([passed, breaches]).toEqual([false, [{ threshold: 'maxFailed', allowed: 0, measured: failed }]]);
  });

  test('a failure in the warm-up is reported, though its time is not', async () => {
    const run = await runOf({ message: first({ error: 'Cold.', blockMs: 100 }), warmup: 20, duration: 20 });
    expect(run).toMatchObject({ failed: 1, firstError: 'Cold.', throughput: (run.sent * 1000) / run.elapsedMs });
    expect(run.latency.samples).toBeLessThanOrEqual(20);
    expect(run.latency.maxMs).toBeLessThanOrEqual(run.elapsedMs);
  });

  test('records that a filter drops are handled, and have no latency', async () => {
    const run = await runOf({ to: records, message: () => ({ isDropped: true }), rate: Infinity, duration: 20 });
    expect(run.throughput).toBeGreaterThan(0);
    expect(run.latency).toBeUndefined();
  });
});

describe.concurrent('state', () => {
  test('each run checkpoints into a new folder, and leaves none behind', async () => {
    const tempDir = newFolder();
    const folders = [];
    const onProgress = () => folders.push(...readdirSync(tempDir));
    const { runs } = await runLoad(BASE, { tempDir, threads: [2, 1], call: 'durable-ask', duration: 50, onProgress });
    expect(runs.map(({ threads, busy }) => [threads, busy.threads.length])).toEqual([
      [2, 2],
      [1, 1],
    ]);
    expect(runs[1].checkpoints.maxBytes).toBeGreaterThan(0);
    expect([folders.length, new Set(folders).size]).toEqual([2, 2]);
    expect(readdirSync(tempDir)).toEqual([]);
  });

  test('without durable it makes no folder, and has no checkpoint times', async () => {
    const start = { checkpoints: { interval: 5 } };
    const run = await runOf({ durable: false, tempDir: join(scratch, 'missing'), start, duration: 50 });
    expect(run.checkpoints).toBeUndefined();
  });
});

test('begins from a savepoint, and leaves it as it was', async () => {
  const restoreFrom = newFolder();
  const system = await onThreads(app, { threads: 1 });
  await system.ask(worker, 'key-0', {});
  await system.savepoint(restoreFrom);
  const contents = () => readdirSync(restoreFrom).map((name) => [name, readFileSync(join(restoreFrom, name), 'hex')]);
  const before = contents();
  const run = await runOf({ start: { restoreFrom }, keys: 1, message: () => ({ expectedCount: 1 }), duration: 20 });
  expect(run.failed).toBe(0);
  expect(contents()).toEqual(before);
});

describe.concurrent('it rejects, and leaves no folder,', () => {
  const thrower = () => JSON.parse('{');
  test.for([
    ['when message throws', { message: thrower }, keyloomError('SCENARIO_FAILED', 'for message 0')],
    ['when a message cannot be sent', { message: () => thrower }, keyloomError('NOT_STORABLE')],
    ['when the system fails', { to: fragile, call: 'ask', duration: '1h' }, keyloomError('ACTOR_FAILED', 'for good')],
    [
      'when the mail never ends',
      { to: relay, message: first({ isEndless: true }), duration: 20, timeout: 50 },
      keyloomError('LOAD_TIMEOUT', '50 ms'),
    ],
  ])('%s', async ([, scenario, error]) => {
    const tempDir = newFolder();
    await expect(runOf({ ...scenario, tempDir })).rejects.toEqual(error);
    expect(readdirSync(tempDir)).toEqual([]);
  });
});
