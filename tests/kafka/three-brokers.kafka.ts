/** What takes a cluster to go wrong: leaders that are deposed, logs that are cut back, and brokers that die. */
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { range } from '../host/systems.js';
import { Broker } from './broker.js';
import { Job } from './job.js';
import { Oracle } from './oracle.js';

/** By node. The first is the controller, and stays up. */
let nodes: Record<number, Broker>;
let oracle: Oracle;

beforeAll(async () => {
  const [one, two, three] = await Broker.startThree();
  nodes = { 1: one, 2: two, 3: three };
  oracle = new Oracle(one.address);
});

afterEach(() => {
  for (const node of Object.values(nodes)) {
    node.thaw();
    node.link?.mend();
  }
});

afterAll(async () => {
  oracle?.close();
  await Promise.all(Object.values(nodes ?? {}).map((node) => node.stop()));
});

const create = (replicas: number[], partitions = 1) => oracle.createTopic(partitions, {}, undefined, replicas);
const describeTopic = (topic: string) => oracle.call('describe', { topic });
const untilTopic = (topic: string, state: object) =>
  expect.poll(() => describeTopic(topic), { interval: 200 }).toMatchObject(state);

/** Until the controller lists `count` brokers. The Java client is then made anew, so that it waits for none that is gone. */
async function untilBrokers(count: number) {
  await expect.poll(() => oracle.call('countBrokers', {}), { interval: 200 }).toBe(count);
  await oracle.call('reconnect', {});
}

/** `seed` is the only broker that the job is told of. */
async function jobOn(input: number[], output: number[], seed: number) {
  await untilBrokers(3);
  return new Job(await create(input), await create(output), { brokers: nodes[seed].address, oracle });
}

describe('a source finds the new leader', () => {
  // So that only reading depends on the broker that fails.
  const plan = { source: { group: false }, sink: { delivery: 'at-least-once' } };

  test.each([
    ['still answers, and is the only broker that it was told of', () => nodes[2].link.cut()],
    ['hangs', () => nodes[2].freeze()],
  ])('when the old one %s', async (_, depose) => {
    const job = await jobOn([2, 3, 1], [1], 2);
    await job.pay(100);
    const running = await job.launch(plan).until('started');
    await job.untilCaughtUp();
    depose();
    await untilBrokers(2);
    await untilTopic(job.input, { leader: 3 });
    await job.pay(100);
    await job.untilCaughtUp();
    expect(await running.call('stop')).toBe(null);
    // A start that asks the old leader first must not take that one's shorter log for a loss.
    if (nodes[2].link.isCut) {
      await job.pay(100);
      await job.finish(plan);
    }
    await job.expectEachResultOnce();
  });
});

test('a restore reads its markers from the true leader, though a deposed one answers with older ones', async () => {
  const job = await jobOn([1], [1], 2);
  const markerTopic = await oracle.createTopic(1, { 'cleanup.policy': 'compact' }, undefined, [2, 3, 1]);
  const plan = { source: { group: false }, sink: { markerTopic } };
  await job.pay(100);
  const running = await job.launch(plan).until('started');
  await job.untilCaughtUp();
  nodes[2].link.cut();
  await untilTopic(markerTopic, { leader: 3 });
  await oracle.call('reconnect', {});
  await job.pay(100);
  await job.untilCaughtUp();
  await running.kill();
  await job.finish(plan);
  await job.expectEachResultOnce();
});

test('a log that was cut back and written again fails the source, and with onGap it reads all that is new', async () => {
  const [live, resumed] = [await jobOn([2, 3], [1], 1), await jobOn([2, 3], [1], 1)];
  const jobs = [live, resumed];
  const plan = { source: { group: false }, sink: { delivery: 'at-least-once' } };
  const pay = (ids: number[]) =>
    Promise.all(
      jobs.map(({ input }) =>
        oracle.produce(
          input,
          ids.map((id) => ({ key: 'a', value: JSON.stringify({ id, cents: 1 }) })),
        ),
      ),
    );
  const [kept, lost, fresh] = [range(10), range(20).map((n) => 100 + n), range(60).map((n) => 200 + n)];

  await pay(kept);
  nodes[3].freeze();
  await untilBrokers(2);
  for (const { input } of jobs) await untilTopic(input, { inSync: [2] });
  await pay(lost);
  const running = await live.launch(plan).until('started');
  await resumed.finish(plan);
  await expect.poll(() => live.countResults()).toBe(30);

  // Frozen, so that the new log has grown past its offset by the time that it looks.
  running.signal('SIGSTOP');
  nodes[2].freeze();
  await untilBrokers(1);
  nodes[3].thaw();
  await untilBrokers(2);
  for (const { input } of jobs) {
    await expect
      .poll(() =>
        oracle
          .call('electUnclean', { topic: input })
          .catch(String)
          .then(() => describeTopic(input)),
      )
      .toMatchObject({ leader: 3 });
  }
  await pay(fresh);
  running.signal('SIGCONT');

  for (const failing of [running, resumed.launch(plan)]) {
    expect(await failing.ended, failing.printed).toBe(1);
    expect(failing.printed).toMatch(/offset 30 in partition 0 .* cut back to offset 10.*SOURCE_CANNOT_RESUME/s);
  }
  const printed = await resumed.finish({ ...plan, source: { ...plan.source, onGap: 'skip' } });
  expect(printed).toContain('had read 20 offsets that are gone, and goes on from offset 10');
  expect((await resumed.results()).a.map(({ id }) => id)).toEqual([...kept, ...lost, ...fresh]);
});

test('a marker topic with fewer replicas than the output is warned of', async () => {
  const job = await jobOn([1], [1, 2, 3], 1);
  const markerTopic = await oracle.createTopic(1, { 'cleanup.policy': 'compact' });
  expect(await job.finish({ sink: { markerTopic } })).toContain('has fewer replicas than topic');
});

test('the marker topic gets as many replicas as the output, so each result comes once though a broker dies', async () => {
  const job = await jobOn([2, 3, 1], [3, 2, 1], 1);
  await job.pay(500);
  const running = await job.launch({ start: { threads: 2 } }).until('started');
  await job.untilCaughtUp();
  const { replicas, leader } = await describeTopic('keyloom-markers');
  expect(replicas).toHaveLength(3);
  await job.pay(500);
  await nodes[leader === 1 ? 2 : leader].kill();
  await untilBrokers(2);
  await job.pay(500);
  await job.untilCaughtUp();
  expect(await running.call('stop')).toBe(null);
  await job.expectEachResultOnce();
});
