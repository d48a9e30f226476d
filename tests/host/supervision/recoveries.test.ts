/** How recoveries wait, what counts as progress, and what `stop` says afterwards. */
import { defineActor, defineApp, defineSink, defineSource, from, input, valueState } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, test, vi } from 'vitest';
import { eventsOf, range, refusal, simulate } from '../../checkpoint/drive.js';
import { Gates, runUntilBlocked } from '../../worker/async/gates.js';
import { keyloomError } from '../systems.js';

const counter = defineActor({
  name: 'counter',
  state: { count: valueState({ default: 0 }) },
  receive: (_, { state }) => state.count.update(state.count.value() + 1),
});

async function started(definition, options = {}) {
  const system = await simulate(
    { ...definition, actors: [counter, ...(definition.actors ?? [])] },
    { threads: 1, maxRestarts: 2, ...options },
  );
  system.platform.warn = () => {};
  const [recoveries, errors] = [eventsOf(system, 'recovered'), eventsOf(system, 'error')];
  /** Lets other work succeed and be checkpointed, and then strikes. Resolves with how often the threads recovered. */
  async function recoveriesAfter(rounds: number, strike: () => unknown) {
    for (const _ of range(rounds)) {
      await runUntilBlocked();
      if (errors.length > 0) break;
      await system.ask(counter, 'other', null);
      await strike();
    }
    await runUntilBlocked();
    return recoveries.length;
  }
  return { system, errors, recoveriesAfter };
}

/** A sink whose service refuses connections while `isDown`. */
function outage() {
  const service = { isDown: false, rows: input('rows'), written: [] };
  const connect = () => {
    if (service.isDown) throw new Error('connection refused');
  };
  const write = (records) => void (connect(), service.written.push(...records));
  return { service, flows: [from(service.rows).into(defineSink({ name: 'db', open: () => (connect(), { write }) }))] };
}

test('recoveries wait 0, 1, 2, 4 … and at most 30 s, ten times by default', async () => {
  const { service, flows } = outage();
  const { system } = await started({ flows }, { maxRestarts: undefined });
  const pause = vi.spyOn(system.platform, 'pause');
  service.isDown = true;
  system.push(service.rows, 1);
  expect(await refusal(system.done)).toEqual(
    keyloomError('TOO_MANY_RESTARTS', 'after 10 restarts', 'connection refused'),
  );
  const waits = pause.mock.calls.map(([ms]) => ms / 1000).filter((seconds) => seconds > 0);
  expect(waits).toEqual([1, 2, 4, 8, 16, 30, 30, 30, 30]);
});

test('deaths between which all work succeeds never add up', async () => {
  const { system, errors, recoveriesAfter } = await started({}, { threads: 3, maxRestarts: 1 });
  expect(await recoveriesAfter(5, () => system.platform.killRandomThread())).toBe(5);
  expect(errors).toEqual([]);
});

test.each(['the host', 'a source'])(
  'a checkpoint that holds a deadly message from %s is no progress',
  async (origin) => {
    const job = defineActor({ name: 'job', timeout: '1h', receive: async () => new Promise(() => {}) });
    const jobs = defineSource({
      name: 'jobs',
      splits: () => ['only'],
      async *read(_split, position) {
        if (origin === 'a source' && !position) yield { records: ['bad'], position: 1 };
        await new Promise(() => {});
      },
    });
    const { system, errors, recoveriesAfter } = await started({
      flows: [
        from(jobs)
          .keyBy((key) => key)
          .to(job),
      ],
    });
    if (origin === 'the host') system.send(job, 'bad', null);
    expect(await recoveriesAfter(6, () => system.platform.killRandomThread())).toBe(2);
    expect(errors).toEqual([keyloomError('TOO_MANY_RESTARTS', 'actor "job"', 'key "bad"')]);
  },
);

test.each([
  ['at its old position is no progress', false, 2],
  ['that has read on is progress', true, 6],
])('a checkpoint with the failing source %s', async (_, readsOn, recoveries) => {
  let fail: (error: Error) => void;
  const flaky = defineSource({
    name: 'flaky',
    splits: () => ['only'],
    async *read(_split, position = 0) {
      if (readsOn) yield { records: [position], position: position + 1 };
      await new Promise((_, reject) => (fail = reject));
    },
  });
  const { recoveriesAfter } = await started({
    flows: [
      from(flaky)
        .keyBy(() => 'k')
        .to(counter),
    ],
  });
  expect(await recoveriesAfter(6, () => fail(new Error('connection reset')))).toBe(recoveries);
});

test('a checkpoint before the failing sink has written again is no progress', async () => {
  const gates = new Gates();
  let round = 0;
  const rows = defineSource({
    name: 'rows',
    splits: () => ['only'],
    async *read(_split, position = 0) {
      yield { records: [], position: position + 1 };
      await gates.wait(`round ${round}`);
      yield { records: ['row'], position: position + 2 };
    },
  });
  const broken = defineSink({
    name: 'broken',
    open: () => ({ write: () => Promise.reject(new Error('no such table')) }),
  });
  const { recoveriesAfter } = await started({ flows: [from(rows).into(broken)] });
  expect(await recoveriesAfter(6, () => gates.open(`round ${round++}`))).toBe(2);
});

test('a checkpoint for replies is no progress for a sink that fails to publish', async () => {
  const rows = input('rows');
  const prepare = ({ publish }) => (publish ? Promise.reject(new Error('cannot rename')) : undefined);
  const sink = defineSink({ name: 'half', open: () => ({ write() {}, prepare }) });
  const { system, recoveriesAfter } = await started({ flows: [from(rows).into(sink)] });
  expect(await recoveriesAfter(6, () => void system.checkpoint().catch(() => {}))).toBe(2);
});

test('the first splits are no progress for a source that fails in finding later ones', async () => {
  let fail: (error: Error) => void;
  const watcher = defineSource({
    name: 'watcher',
    async *splits() {
      yield [];
      await new Promise((_, reject) => (fail = reject));
    },
    async *read() {},
  });
  const { recoveriesAfter } = await started({
    flows: [
      from(watcher)
        .keyBy(() => 'k')
        .to(counter),
    ],
  });
  expect(await recoveriesAfter(6, () => fail(new Error('no access')))).toBe(2);
});

test('a checkpoint whose completion fails is no progress', async () => {
  const onCheckpointComplete = () => {
    throw new Error('audit log is gone');
  };
  const { recoveriesAfter } = await started({
    actors: [defineActor({ name: 'hooked', receive() {}, onCheckpointComplete })],
  });
  expect(await recoveriesAfter(6, () => {})).toBe(2);
});

test('an async actor that never runs out of watermarks lets a recovery make progress', async () => {
  const [gates, times] = [new Gates(), input<number>('times')];
  const slow = defineActor({ name: 'slow', receive: async (at) => gates.wait(`turn ${at}`) });
  const flows = [
    from(times)
      .eventTime((at) => at)
      .keyBy((at) => at)
      .to(slow),
  ];
  const { system, recoveriesAfter } = await started({ flows });
  let at = 0;
  /** There is always one turn pending, with a watermark behind it. */
  async function overlap() {
    system.push(times, ++at);
    await runUntilBlocked();
    gates.open(`turn ${at - 1}`);
    await runUntilBlocked();
  }
  const strike = async () => {
    await overlap();
    await overlap();
    await system.checkpoint();
    system.platform.killRandomThread();
  };
  expect(await recoveriesAfter(4, strike)).toBe(4);
  gates.openAll();
});

test('threads that stay up for ten minutes have made progress', async () => {
  const job = defineActor({ name: 'job', timeout: '1d', receive: async () => new Promise(() => {}) });
  const { system, recoveriesAfter } = await started({ actors: [job] });
  system.send(job, 'long', null);
  const strike = () => (system.platform.clock.advance(600_000), system.platform.killRandomThread());
  expect(await recoveriesAfter(4, strike)).toBe(4);
});

test('after a fatal error, stop rejects and counts the sends that no checkpoint holds', async () => {
  const { service, flows } = outage();
  const { system } = await started({ flows });
  await system.ask(counter, 'safe', null);
  service.isDown = true;
  for (const key of range(3)) system.send(counter, key, null);
  system.push(service.rows, 1);
  const fatal = await refusal(system.done);
  const error = await refusal(system.stop());
  expect(error).toEqual(keyloomError('SENDS_LOST', 'last 4 sends', 'connection refused'));
  expect(error.cause).toBe(fatal);
  expect(await refusal(system.stop())).toBe(error);
});

test('after a fatal error that has lost nothing, stop resolves', async () => {
  const { system } = await started({}, { maxRestarts: 0 });
  await system.ask(counter, 'safe', null);
  await system.state(counter, 'safe');
  system.platform.killRandomThread();
  await refusal(system.done);
  await expect(system.stop()).resolves.toBeUndefined();
});

test('stop during an outage waits for the recovery, and loses nothing', async () => {
  const { service, flows } = outage();
  const { system } = await started({ flows }, { maxRestarts: 10 });
  const waits: (() => void)[] = [];
  vi.spyOn(system.platform, 'pause').mockImplementation((ms) =>
    ms === 0 ? system.platform.scheduler.later() : new Promise((resolve) => waits.push(resolve)),
  );
  service.isDown = true;
  system.push(service.rows, 1);
  await runUntilBlocked();
  const stopped = system.stop();
  waits.shift()!();
  await runUntilBlocked();
  service.isDown = false;
  waits.shift()!();
  await stopped;
  expect(service.written).toEqual([1]);
});

test('stop leaves out the wait that a recovery is about to begin', async () => {
  const { service, flows } = outage();
  const { system } = await started({ flows }, { maxRestarts: 10 });
  const pause = vi.spyOn(system.platform, 'pause');
  let stopped;
  const { restarts } = system.supervisor;
  const noteFailure = restarts.noteFailure.bind(restarts);
  vi.spyOn(restarts, 'noteFailure').mockImplementation((cause) => {
    if (restarts.inARow === 2) [service.isDown, stopped] = [false, system.stop()];
    return noteFailure(cause);
  });
  service.isDown = true;
  system.push(service.rows, 1);
  await system.done;
  await stopped;
  expect(pause.mock.calls.map(([ms]) => ms).filter((ms) => ms > 0)).toEqual([1000]);
});

test.concurrent.for(['savepoint', 'rescale'])(
  'stop times out behind a %s whose commit hangs',
  async (call, { expect }) => {
    const sink = defineSink({
      name: 'db',
      open: () => ({ write() {}, prepare: () => 1, commit: () => new Promise(() => {}) }),
    });
    const system = await startTest(defineApp(import.meta.url, { flows: [from(input('rows')).into(sink)] }));
    const ended = Promise.allSettled([call === 'savepoint' ? system.savepoint('copy') : system.rescale(3)]);
    await expect(system.stop({ timeout: 1 })).rejects.toThrow(keyloomError('STOP_TIMEOUT', 'A savepoint or a rescale'));
    await ended;
  },
);

test.concurrent('stop times out for a close that hangs', async ({ expect }) => {
  const hanging = defineActor({ name: 'hanging', receive() {}, close: () => new Promise(() => {}) });
  const system = await startTest(defineApp(import.meta.url, { actors: [hanging] }));
  await expect(system.stop({ timeout: 1000 })).rejects.toThrow(keyloomError('STOP_TIMEOUT', 'close of an actor'));
});
