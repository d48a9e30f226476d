/** A source passes over records only if `onGap` lets it, and then says so. */
import { describe, expect, test } from 'vitest';
import { oracle } from '../cluster.js';
import { Job } from '../job.js';

const source = { onGap: 'skip' };
const pay = (job: Job, partition: number, ids: number[]) =>
  oracle.produce(
    job.input,
    ids.map((id) => ({ key: `p${partition}`, partition, value: JSON.stringify({ id, cents: 1 }) })),
  );
const idsOf = async (job: Job) =>
  Object.fromEntries(Object.entries(await job.results()).map(([key, results]) => [key, results.map(({ id }) => id)]));

test('records that an added partition has lost before it was found are a gap', async () => {
  const job = await Job.create(1);
  await job.finish();
  await oracle.growTopic(job.input, 2);
  await pay(job, 1, [0, 1, 2, 3]);
  await oracle.call('deleteRecords', { topic: job.input, partition: 1, before: 3 });
  const failing = job.launch({ source: { endAt: 'latest' } });
  expect(await failing.ended, failing.printed).toBe(1);
  expect(failing.printed).toMatch(/offset 0 in partition 1 .*SOURCE_CANNOT_RESUME/s);
  expect(await job.finish({ source })).toContain('passes over 3 offsets');
  expect(await idsOf(job)).toEqual({ p1: [3] });
});

test('records that a topic has lost before it was first read are no gap, at a first start or a later one', async () => {
  const [job, other] = [await Job.create(1), await Job.create(1)];
  for (const each of [job, other]) {
    await pay(each, 0, each === job ? [0, 1] : [2, 3]);
    await oracle.call('deleteRecords', { topic: each.input, before: 1 });
  }
  for (const topic of [[job.input], [job.input, other.input]])
    expect(await job.finish({ source: { topic } })).not.toContain('keyloom:');
  expect(await idsOf(job)).toEqual({ p0: [1, 3] });
});

describe("with onGap: 'skip'", () => {
  test('only the partition that retention has overtaken moves on, and it says by how much, once', async () => {
    const job = await Job.create(2);
    for (const partition of [0, 1]) await pay(job, partition, [0, 1]);
    await job.finish();
    for (const partition of [0, 1]) await pay(job, partition, [2, 3, 4, 5]);
    await oracle.call('deleteRecords', { topic: job.input, before: 5 });
    expect(await job.finish({ source })).toMatch(
      /offset 2 in partition 0 .* passes over 3 offsets, and goes on from offset 5/,
    );
    expect(await job.finish()).not.toContain('keyloom:');
    expect(await idsOf(job)).toEqual({ p0: [0, 1, 5], p1: [0, 1, 2, 3, 4, 5] });
  });

  test('a topic that was created again is read from its beginning, with the state kept, and so is a partition that it regains', async () => {
    const job = await Job.create(2);
    for (const partition of [0, 1]) await pay(job, partition, [0, 1]);
    await job.finish();
    await oracle.deleteTopic(job.input);
    await oracle.createTopic(1, {}, job.input);
    await pay(job, 0, [7, 8, 9]);
    expect(await job.finish({ source })).toContain('deleted and created again');
    expect(await job.finish()).not.toContain('keyloom:');
    expect((await job.results()).p0.map(({ total }) => total)).toEqual([1, 2, 3, 4, 5]);

    await oracle.growTopic(job.input, 2);
    await pay(job, 1, [10]);
    expect(await job.finish({ source: { startFrom: 'latest' } })).not.toContain('keyloom:');
    expect(await idsOf(job)).toEqual({ p0: [0, 1, 7, 8, 9], p1: [0, 1, 10] });
  });
});
