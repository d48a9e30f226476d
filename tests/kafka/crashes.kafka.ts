import { setTimeout } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { seededRandom } from '../bench/harness/instruments.js';
import { range } from '../host/systems.js';
import { broker, newFolder, oracle } from './cluster.js';
import { earlyMishap, Job, mishap } from './job.js';

describe('each result is in the output once', () => {
  test.each([
    ['before the transaction begins', mishap('kill', 'addPartitions', 'start')],
    ['with records and marker written but not committed', mishap('kill', 'end', 'start')],
    ['with the commit on its way', mishap('kill', 'end', 'end')],
    ['just after the commit', mishap('kill', 'end', 'asyncStart')],
  ])('after a kill %s', async (_, plan) => {
    const job = await Job.create();
    await job.pay(2000);
    expect(await job.launch(plan).ended).toBe('SIGKILL');
    await job.finish();
    await job.expectEachResultOnce();
  });

  test('after kills during the restore, on fewer threads each time', async () => {
    const job = await Job.create();
    // Without fencing, a transaction that was left open would hide all later results for this long.
    const sink = { transactionTimeout: '15m' };
    await job.pay(2000);
    expect(await job.launch({ sink, start: { threads: 3 }, ...mishap('kill', 'end', 'start') }).ended).toBe('SIGKILL');
    expect(await job.countResults('read_uncommitted')).toBeGreaterThan(await job.countResults());
    const restoring = (at: string) => earlyMishap('kill', 'end', at, 1);
    expect(await job.launch({ sink, start: { threads: 2 }, ...restoring('start') }).ended).toBe('SIGKILL');
    expect(await job.launch({ sink, ...restoring('asyncStart') }).ended).toBe('SIGKILL');
    await job.finish({ sink });
    await job.expectEachResultOnce();
  });

  test('after a kill, when the next run delivers at least once', async () => {
    const job = await Job.create();
    await job.pay(2000);
    expect(await job.launch(mishap('kill', 'end', 'start')).ended).toBe('SIGKILL');
    await job.finish({ sink: { delivery: 'at-least-once' } });
    await job.expectEachResultOnce();
  });

  test.each([
    // The first write only finds the end of the marker topic.
    ['the answer to a write is lost', mishap('hangUp', 'produce', 'end', 1)],
    ['the answer to the commit is lost', mishap('hangUp', 'end', 'end')],
    ['the transaction times out', { sink: { transactionTimeout: '1s' }, ...mishap('stall', 'end', 'start') }],
  ])('when %s, with no restart', async (_, plan) => {
    const job = await Job.create();
    await job.pay(2000);
    const printed = await job.finish(plan);
    expect(printed).toContain('mishap');
    expect(printed).not.toContain('recovered');
    await job.expectEachResultOnce();
  });

  const seed = Number(process.env.SEED ?? 1 + Math.floor(Math.random() * 2 ** 30));
  const rounds = Number(process.env.ROUNDS ?? 6);

  test(
    `through kills at random moments, rescales and restarts of the broker (SEED=${seed})`,
    { timeout: rounds * 60_000 },
    async () => {
      const random = seededRandom(seed);
      const below = (bound: number) => Math.floor(random() * bound);
      const job = await Job.create(6);
      onTestFinished(() => broker.resume());
      for (const round of range(rounds)) {
        await job.pay(3000);
        const before = await job.countResults();
        const running = await job
          .launch({ start: { threads: 1 + below(3), checkpoints: { interval: 20 } } })
          .until('checkpointed');
        let isPaying = true;
        const paying = (async () => {
          while (isPaying) await job.pay(300);
        })();
        // On a slow machine, each kill could otherwise come before the first transaction.
        if (round % 2 === 1) await expect.poll(() => job.countResults(), { interval: 100 }).toBeGreaterThan(before);
        // These pauses are the random moments, and wait for nothing.
        await setTimeout(below(400));
        if (round % 3 === 1) expect(await running.call('rescale', 1 + below(3))).toBe(null);
        if (round % 8 === 2) {
          await broker.kill();
          await running.until('keeps trying');
          await broker.resume();
          await running.until('again.');
        }
        await setTimeout(below(400));
        expect(await running.kill(), running.printed).toBe('SIGKILL');
        isPaying = false;
        await paying;
      }
      await job.finish({ start: { threads: 2 } });
      await job.expectEachResultOnce();
    },
  );
});

test('at least once, a kill loses no result', async () => {
  const job = await Job.create();
  const sink = { delivery: 'at-least-once' };
  await job.pay(20_000);
  expect(await job.launch({ sink, ...mishap('kill', 'produce', 'start', 2) }).ended).toBe('SIGKILL');
  await job.finish({ sink });
  const distinct = (results: object) =>
    new Set(
      Object.values(results)
        .flat()
        .map((result) => JSON.stringify(result)),
    );
  const [actual, expected] = [distinct(await job.results()), distinct(job.expected)];
  expect([...expected].filter((result) => !actual.has(result))).toEqual([]);
  expect(actual.size).toBe(expected.size);
});

test('two shards with one sink name give together what one process gives, though one is killed', async () => {
  const job = await Job.create(6);
  const shard = (index: number) => ({ source: { shard: { index, of: 2 } }, start: { dir: dirs[index] } });
  const dirs = [newFolder(), newFolder()];
  await job.pay(3000);
  const steady = job.launch(shard(0));
  expect(await job.launch({ ...shard(1), ...mishap('kill', 'end', 'start') }).ended).toBe('SIGKILL');
  await job.pay(3000);
  await job.finish(shard(1));
  await job.untilCaughtUp();
  expect(await steady.call('stop')).toBe(null);
  expect(steady.printed).toBe('started\ncheckpointed\n');
  await job.expectEachResultOnce();
  expect(await oracle.call('lag', { group: job.input })).toEqual({ 0: 0, 1: 0, 2: 0, 3: 0, 4: 0, 5: 0 });

  const topic = await oracle.createTopic(3);
  await job.finish({ sink: { topic }, start: { dir: newFolder() } });
  expect(await job.results(topic)).toEqual(await job.results());
});

test('a broker that is down is waited for with a warning, as long as retryFor and stop allow', async () => {
  const [waiting, stopped] = [await Job.create(), await Job.create()];
  await waiting.pay(100);
  await stopped.pay(100);
  const stopping = await stopped.launch({ start: { checkpoints: { interval: '1h' } } }).until('checkpointed');
  await expect.poll(async () => (await stopping.call('metrics')).actors.account.messages).toBe(100);
  onTestFinished(() => broker.resume());
  await broker.kill();

  const patient = waiting.launch({ source: { endAt: 'latest' } });
  const impatient = waiting.launch({ connection: { retryFor: '500ms' }, start: { dir: newFolder() } });
  expect(await stopping.call('stop', { timeout: '1s' })).toContain('Nothing is lost');
  expect(await stopping.ended).toBe(0);
  expect(await impatient.ended).toBe(1);
  expect(impatient.printed).toMatch(/after trying for 500 ms.*KAFKA_UNAVAILABLE/s);
  await patient.until('started');
  expect(patient.printed).toContain(
    `source "payments" cannot look up topic "${waiting.input}", and keeps trying: ${broker.address}`,
  );

  await broker.resume();
  expect(await patient.ended, patient.printed).toBe(0);
  expect(patient.printed).not.toContain('recovered');
  await waiting.expectEachResultOnce();
  await stopped.finish();
  await stopped.expectEachResultOnce();
});
