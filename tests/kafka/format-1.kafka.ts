/**
 * Folders and markers that release 0.1.0 wrote, with apps/totals.js on two threads. Beside each folder lies what the topics
 * then held for readers of committed records.
 *
 * - `stopped`: it handled 12 payments and stopped. Then it was started again, and killed before its first checkpoint.
 * - `killed`: from there it handled 12 more and stopped, and was then killed while it published the next 12.
 */
import { cpSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { copyOf, oracle } from './cluster.js';
import { earlyMishap, Job } from './job.js';

const FIXTURES = 'tests/kafka/fixtures/format-1';
const MARKERS = 'old-markers';

/** The payments that the job has not read yet are in the input too. */
async function oldJob(folder: string, topicsAsOf = folder) {
  const job = new Job(await oracle.createTopic(4, {}, 'old-payments'), await oracle.createTopic(3, {}, 'old-totals'));
  await oracle.createTopic(1, { 'cleanup.policy': 'compact' }, MARKERS);
  onTestFinished(async () => {
    for (const topic of [job.input, job.output, MARKERS]) await oracle.deleteTopic(topic);
  });
  const stored: Record<string, string[][]> = JSON.parse(readFileSync(`${FIXTURES}/${topicsAsOf}.json`, 'utf8'));
  for (const [topic, records] of Object.entries(stored))
    await oracle.produce(
      topic,
      records.map(([key, value]) => ({ key, value })),
    );
  cpSync(`${FIXTURES}/${folder}`, job.dir, { recursive: true });
  await job.pay(100);
  const { id } = await oracle.call('describe', { topic: job.input });
  return { job, plan: { topicId: id, sink: { markerTopic: MARKERS } } };
}

test.each([
  ['stopped', 3],
  ['killed', 1],
])(
  'the folder that was %s goes on with each result once on %i threads, and then a copy of it is refused',
  async (folder, threads) => {
    const { job, plan } = await oldJob(folder);
    const twin = copyOf(job.dir);
    await job.finish({ ...plan, start: { threads } });
    await job.refused({ ...plan, start: { dir: twin } });
    await job.expectEachResultOnce();
  },
);

test('a folder whose run release 0.1.0 has succeeded is refused, unless restoreFrom names it', async () => {
  const { job, plan } = await oldJob('stopped', 'killed');
  const before = await job.countResults();
  const restoreFrom = Number(/restoreFrom: (\d+)/.exec(await job.refused(plan))![1]);
  await job.finish({ ...plan, start: { restoreFrom } });
  expect(await job.countResults()).toBe(before + 100 - 12);
});

test('its markers end up saying what stops a process of release 0.1.0, though the first takeover dies', async () => {
  const { job, plan } = await oldJob('killed');
  const readMarkers = async () =>
    new Map((await oracle.readSettled(MARKERS)).map(({ key, value }) => [key, JSON.parse(value!)]));
  // The two threads of the run that was killed.
  const running = [...(await readMarkers()).keys()].slice(-2);
  // After its own first marker, what each old thread left unpublished, and its checkpoint.
  expect(await job.launch({ ...plan, ...earlyMishap('kill', 'end', 'asyncStart', 3) }).ended).toBe('SIGKILL');
  const midway = await readMarkers();
  expect(running.map((key) => midway.get(key).isSucceeded ?? false).sort()).toEqual([false, true]);
  await job.finish(plan);
  const markers = await readMarkers();
  expect(running.map((key) => markers.get(key).isSucceeded)).toEqual([true, true]);
  await job.expectEachResultOnce();
});
