/** Of all runs of a job, one publishes. The totals that the Java client reads show any result that is repeated or lost. */
import { describe, expect, test } from 'vitest';
import { copyOf, newFolder, oracle } from './cluster.js';
import { earlyMishap, Job, mishap, type Plan } from './job.js';

/** A job that has published all its input, and whose process is running and idle. */
async function runningJob(plan: Plan = {}) {
  const job = await Job.create();
  await job.pay(200);
  const original = await job.launch(plan).until('started');
  await job.untilCaughtUp();
  await original.call('checkpoint');
  /** A savepoint is a folder like any other, and is whole whatever the process does meanwhile. */
  const copy = async () => {
    const dir = newFolder();
    expect(await original.call('savepoint', dir)).toHaveProperty('id');
    return dir;
  };
  return { job, original, copy };
}

async function stoppedJob() {
  const job = await Job.create();
  await job.pay(200);
  await job.finish();
  return job;
}

describe('a start fences every other run of its job', () => {
  test('though that was rescaled since, and it stays fenced when it is started again', async () => {
    const { job, original, copy } = await runningJob();
    const restoreFrom = await copy();
    expect(await original.call('rescale', 2)).toBe(null);
    const successor = await job.launch({ start: { dir: newFolder(), restoreFrom } }).until('started');
    await job.pay(200);
    await original.expectFenced();
    expect(await job.refused()).toContain('has taken over');
    await job.untilCaughtUp();
    expect(await successor.call('stop')).toBe(null);
    await job.expectEachResultOnce();
  });

  test('while that is busy, and then writes again only what came after the savepoint', async () => {
    const { job, original, copy } = await runningJob({ start: { threads: 2, checkpoints: { interval: 10 } } });
    const start = { dir: newFolder(), restoreFrom: await copy() };
    let isFenced = false;
    const fenced = original.expectFenced().finally(() => (isFenced = true));
    const successor = job.launch({ start });
    while (!isFenced) await job.pay(20);
    await fenced;
    await (await successor.until('started')).kill();
    await job.finish({ start });
    // Each account has some of its results from the original, and then all that follow the savepoint from the successor.
    const results = await job.results();
    for (const [account, expected] of Object.entries(job.expected)) {
      const again = expected.filter(({ id }) => id >= 200);
      expect(results[account]).toEqual([...expected.slice(0, results[account].length - again.length), ...again]);
    }
  });

  test('though the prefix and the marker topic have changed', async () => {
    const { job, original, copy } = await runningJob();
    const sink = { transactionalIdPrefix: 'other', markerTopic: `${job.output}-markers` };
    const successor = await job.launch({ sink, start: { dir: await copy() } }).until('started');
    await job.pay(200);
    await original.expectFenced();
    await job.untilCaughtUp();
    expect(await successor.call('stop')).toBe(null);
    await job.expectEachResultOnce();
  });

  test('but not one that writes to another topic, and comes back to the first only with restoreFrom', async () => {
    const job = await stoppedJob();
    const [elsewhere, twin] = [await oracle.createTopic(), copyOf(job.dir)];
    await job.finish({ sink: { topic: elsewhere } });
    await job.refused({ sink: { topic: elsewhere }, start: { dir: twin } });
    await job.pay(200);
    const restoreFrom = Number(/restoreFrom: (\d+)/.exec(await job.refused())![1]);
    await job.finish({ start: { restoreFrom } });
    await job.expectEachResultOnce();
  });
});

test('a copy that has written to another topic is refused on the first, however high its checkpoint ids are', async () => {
  const { job, original, copy } = await runningJob();
  const start = { dir: await copy() };
  const sink = { topic: await oracle.createTopic() };
  for (const _ of [1, 2, 3]) await job.finish({ sink, start });
  await job.pay(100);
  await job.untilCaughtUp();
  expect(await job.refused({ start })).toContain('made with another topic');
  await job.pay(100);
  await job.untilCaughtUp();
  expect(await original.call('stop')).toBe(null);
  await job.expectEachResultOnce();
});

describe('of two takeovers from one folder', () => {
  test('the second is refused, though the first has published nothing', async () => {
    const job = await stoppedJob();
    const twin = copyOf(job.dir);
    const first = await job.launch().until('started');
    await job.refused({ start: { dir: twin } });
    await job.pay(200);
    await job.untilCaughtUp();
    expect(await first.call('stop')).toBe(null);
    await job.expectEachResultOnce();
  });

  test('at the same moment, one wins, and what the folder held unpublished comes once', async () => {
    const job = await Job.create();
    await job.pay(2000);
    expect(await job.launch(mishap('kill', 'end', 'start')).ended).toBe('SIGKILL');
    await job.pay(200);
    const dirs = [copyOf(job.dir), copyOf(job.dir)];
    const rivals = dirs.map((dir) => job.launch({ source: { endAt: 'latest' }, start: { dir } }));
    const codes = await Promise.all(rivals.map(({ ended }) => ended));
    expect(codes.toSorted(), rivals.map(({ printed }) => printed).join()).toEqual([0, 1]);
    await rivals[codes.indexOf(1)].expectFenced();
    await job.expectEachResultOnce();
  });
});

describe('a folder that is behind what its job has published', () => {
  test('is refused, and the run that is ahead goes on undisturbed', async () => {
    const { job, original, copy } = await runningJob({ start: { threads: 2 } });
    const dir = await copy();
    await job.pay(1);
    await job.untilCaughtUp();
    expect(await job.refused({ start: { dir } })).toContain('already published');
    await job.pay(200);
    await job.untilCaughtUp();
    expect(await original.call('stop')).toBe(null);
    expect(original.printed).not.toContain('keyloom:');
    await job.expectEachResultOnce();
  });

  test('is refused if the other publishes between its check and its takeover, and that one goes on', async () => {
    const { job, original, copy } = await runningJob();
    const late = job.launch({ start: { dir: await copy() }, ...earlyMishap('freeze', 'addPartitions', 'start', 1) });
    await late.until('mishap');
    await job.pay(200);
    await job.untilCaughtUp();
    late.signal('SIGCONT');
    await late.expectFenced();
    await job.pay(200);
    await job.untilCaughtUp();
    expect(await original.call('stop')).toBe(null);
    await job.expectEachResultOnce();
  });

  test('starts with the restoreFrom that the refusal names, but only the first time', async () => {
    const job = await stoppedJob();
    const dir = copyOf(job.dir);
    await job.pay(1);
    await job.finish();
    const restoreFrom = Number(/restoreFrom: (\d+)/.exec(await job.refused({ start: { dir } }))![1]);
    await job.finish({ start: { dir, restoreFrom } });
    expect(await job.countResults()).toBe(202);
    await job.refused();
    await job.finish({ start: { dir: newFolder(), restoreFrom: dir } });
    await job.refused({ start: { dir, restoreFrom } });
    expect(await job.countResults()).toBe(202);
  });
});

/** A start's requests: a transaction for its first marker, a look at the claim, the checkpoint, and then the takeover. */
const EARLY = [
  ['before its checkpoint', earlyMishap('kill', 'produce', 'asyncStart', 1)],
  ['after its checkpoint', earlyMishap('kill', 'addPartitions', 'start', 1)],
  ['with the claim written and the other fenced', earlyMishap('kill', 'end', 'start', 1)],
] as const;
const LATE = [
  ['with its commit on the way', earlyMishap('kill', 'end', 'end', 1)],
  ['just after its commit', earlyMishap('kill', 'end', 'asyncStart', 1)],
] as const;

describe('a successor that dies', () => {
  test.each(EARLY)('%s locks out neither a run that is under way nor its folder', async (_, plan) => {
    const { job, original, copy } = await runningJob();
    const dir = await copy();
    expect(await job.launch({ start: { dir }, ...plan }).ended).toBe('SIGKILL');
    await job.pay(200);
    await job.untilCaughtUp();
    await original.kill();
    await job.refused({ start: { dir } });
    await job.finish();
    await job.expectEachResultOnce();
  });

  test.each([...EARLY, ...LATE])('%s, twice, goes on when it is started again', async (_, plan) => {
    const job = await stoppedJob();
    const start = { dir: copyOf(job.dir) };
    for (const _ of [1, 2]) expect(await job.launch({ start, ...plan }).ended).toBe('SIGKILL');
    await job.pay(200);
    await job.finish({ start });
    await job.refused();
    await job.expectEachResultOnce();
  });

  test('after a checkpoint has applied its restoreFrom still goes back when it is started again', async () => {
    const job = await stoppedJob();
    const start = { dir: newFolder(), restoreFrom: copyOf(job.dir) };
    const [, plan] = EARLY[2];
    await job.pay(1);
    await job.finish();
    expect(await job.launch({ start, ...plan }).ended).toBe('SIGKILL');
    expect(await job.finish({ start })).toContain('was applied');
    expect(await job.countResults()).toBe(202);
  });
});

test("an empty folder is a new job, and warns if the source's group shows that one came before", async () => {
  const job = await Job.create();
  await job.pay(10);
  for (const _ of ['first start', 'restart']) expect(await job.finish()).not.toContain('keyloom:');
  const printed = await job.finish({ start: { dir: newFolder() } });
  expect(printed).toContain(`group "${job.input}" shows that an earlier job has read topic "${job.input}"`);
  expect(await job.countResults()).toBe(20);
  await job.finish();
});
