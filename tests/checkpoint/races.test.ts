/** A cut travels by shared memory, and calls by messages, so either may overtake the other. Each test forces one such order. */
import { deadLetters, defineActor, defineSource, from, output, valueState } from 'keyloom';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseSegmentName } from '../../dist/runtime/checkpoint/log/segment-log.js';
import { Database } from '../../dist/runtime/state/lmdb/database.js';
import { eventsOf, range } from './drive.js';
import { gate, rig, twoPhaseSink } from './rig.js';

const counter = defineActor({
  name: 'counter',
  state: { count: valueState({ default: 0 }) },
  receive(message, { state }) {
    state.count.update(state.count.value() + 1);
    if (message === 'throw') throw new Error(`The count is ${state.count.value()}.`);
    return state.count.value();
  },
});

describe('a rescale', () => {
  test('that times out while its checkpoint is committed lets the threads go on', async () => {
    const { system, platform, rest, outcomeOf } = rig({ actors: [counter] }, { checkpoints: { timeout: '1m' } });
    await system.start();
    const { store } = system.supervisor;
    const [disk, commit] = [gate(), store.commit.bind(store)];
    store.commit = (...args) => disk.passed.then(() => commit(...args));

    const rescale = system.rescale(2);
    expect(await outcomeOf(rescale)).toBe('pending');
    platform.clock.advance(60_000);
    expect(await outcomeOf(rescale)).toMatchObject({ code: 'CHECKPOINT_TIMEOUT' });
    disk.open();
    await rest();
    expect(await outcomeOf(system.ask(counter, 'a', 'add'))).toBe(1);
  });

  test('keeps its threads halted when the call to resume after an earlier one comes late', async () => {
    const turns = [];
    const witness = defineActor({ name: 'witness', receive: (message) => void turns.push(message) });
    const { system, platform, hold, rest, outcomeOf } = rig({ actors: [witness] });
    await system.start();
    const [resume, complete] = [hold('resume'), hold('complete')];
    platform.disk.failureRate = 1;
    expect(await outcomeOf(system.rescale(2))).toMatchObject({ code: 'CHECKPOINT_FAILED' });
    platform.disk.failureRate = 0;

    const rescale = system.rescale(2);
    await rest();
    system.send(witness, 'a', 'after the cut');
    resume.deliverOldest();
    await rest();
    complete.release();
    await rescale;
    await system.settle();
    expect(turns).toEqual(['after the cut']);
  });

  test('fails the system, and leaves no call waiting, if the next run cannot be made', async () => {
    const refusal = new RangeError('Array buffer allocation failed');
    const ringSize = (threads) => {
      if (threads > 1) throw refusal;
      return { slabs: 2, slabBytes: 512 };
    };
    const { system, outcomeOf } = rig({ actors: [counter] }, {}, { ringSize });
    const errors = eventsOf(system, 'error');
    await system.start();
    expect(await outcomeOf(system.rescale(2))).toBe(refusal);
    expect(await outcomeOf(system.done)).toBe(refusal);
    expect(errors).toEqual([refusal]);
  });
});

describe('a source', () => {
  /** Gives one record, which is also its position, whenever `feed` is called. */
  function countingSource(hooks) {
    let next = gate();
    const source = defineSource({
      name: 'counting',
      splits: () => ['only'],
      async *read(_split, position = 0) {
        for (;;) {
          await next.passed;
          next = gate();
          yield { records: [++position], position };
        }
      },
      ...hooks,
    });
    const flows = [
      from(source)
        .keyBy(() => 'a')
        .to(counter),
    ];
    return { flows, feed: () => next.open() };
  }

  test('is read once its initial position is stored, although the next cut has overtaken that news', async () => {
    const { flows, feed } = countingSource({ initialPosition: () => 0 });
    const { system, hold, rest, outcomeOf } = rig({ flows });
    const checkpoints = eventsOf(system, 'checkpoint');
    const complete = hold('complete');
    await system.start();
    feed();
    await rest();
    await outcomeOf(system.checkpoint());
    expect(checkpoints).toHaveLength(2);
    expect(await system.state(counter, 'a')).toEqual({ count: 0 });

    complete.deliverOldest();
    await rest();
    expect(await system.state(counter, 'a')).toEqual({ count: 1 });
  });

  test('that is slow to take note of a position is next told only the newest', async () => {
    const [told, slow] = [[], gate()];
    const { flows, feed } = countingSource({ committed: (_split, position) => (told.push(position), slow.passed) });
    const { system, rest } = rig({ flows });
    await system.start();
    for (const _ of range(4)) {
      feed();
      await rest();
      await system.checkpoint();
    }
    slow.open();
    await rest();
    expect(told).toEqual([1, 4]);
  });
});

describe('a restore', () => {
  test('makes no second dead letter of a broadcast that only some threads had handled', async () => {
    const picky = defineActor({
      name: 'picky',
      receive() {},
      onBroadcast() {
        throw new Error('Refused.');
      },
    });
    const { sink, committed } = twoPhaseSink();
    const flows = [
      from(deadLetters)
        .map(({ message }) => message)
        .into(sink),
    ];
    const { system, hold, rest } = rig({ actors: [picky], flows }, { threads: 2 });
    const second = hold('begin', 1);
    await system.start();
    system.broadcast(picky, 'old');
    await rest();
    await system.checkpoint();
    expect(committed()).toEqual(['old']);

    // The next run passes the broadcast on to its own checkpoint, unhandled.
    const first = hold('begin', 0);
    await system.crash();
    await system.checkpoint();
    const crash = system.crash();
    for (const held of [first, second]) held.release();
    await crash;
    system.broadcast(picky, 'new');
    await system.settle();
    await system.checkpoint();
    expect(committed()).toEqual(['old', 'new']);
  });

  test("gives a sink its queued records before the output of an async actor's waiting mail", async () => {
    const [turns, writes] = [gate(), gate()];
    const echo = defineActor({
      name: 'echo',
      async: true,
      outputs: { numbers: output() },
      async receive(number, { out }) {
        if (number >= 5) await turns.passed;
        out.numbers.emit(number);
      },
    });
    const { sink, committed } = twoPhaseSink(() => writes.passed);
    const { system, rest } = rig({ flows: [from(echo.outputs.numbers).into(sink)] });
    await system.start();
    // So many that the first turns end while the restored mail is still being read.
    const numbers = range(1000);
    for (const number of numbers) system.send(echo, 'a', number);
    await rest();
    const checkpoint = system.checkpoint();
    await rest();
    writes.open();
    await checkpoint;
    expect(committed()).toEqual([0]);

    const crash = system.crash();
    turns.open();
    await crash;
    await system.settle();
    await system.checkpoint();
    expect(committed()).toEqual(numbers);
  });
});

describe('the host', () => {
  test('keeps back the error of a turn that a crash has undone', async () => {
    const { system, outcomeOf } = rig({ actors: [counter] });
    await system.start();
    system.supervisor.store.commit = () => system.done;
    system.send(counter, 'a', 'add');
    const reply = system.ask(counter, 'a', 'throw');
    expect(await outcomeOf(reply)).toBe('pending');
    system.supervisor.done.reject(new Error('The power is cut.'));
    await system.crash();
    expect(await outcomeOf(reply)).toMatchObject({ code: 'CRASHED' });
    expect(await system.state(counter, 'a')).toEqual({ count: 0 });
  });

  test('waits before it tries again a checkpoint that its kept mail calls for', async () => {
    const { system, platform, rest } = rig({ actors: [counter] }, {}, { replayBytes: 100 });
    const [failures, checkpoints] = [eventsOf(system, 'checkpointFailed'), eventsOf(system, 'checkpoint')];
    await system.start();
    platform.disk.failureRate = 1;
    system.send(counter, 'a', 'x'.repeat(200));
    await rest();
    expect(failures).toHaveLength(1);

    platform.disk.failureRate = 0;
    platform.clock.advance(1000);
    await rest();
    expect(checkpoints).toHaveLength(1);
  });

  test('lets go of the file that held a burst of its mail, although no more comes', async () => {
    const tuning = { ringSize: () => ({ slabs: 2, slabBytes: 128 }), minCompactBytes: 200 };
    const { system, platform, hold } = rig({ actors: [counter] }, { checkpoints: { retain: 1 } }, tuning);
    const hostFiles = () =>
      platform
        .folder('/state')
        .list()
        .filter((name) => parseSegmentName(name)?.participant === 1);
    const begin = hold('begin');
    await system.start();
    for (const _ of range(100)) system.send(counter, 'a', 'x'.repeat(50));
    await system.checkpoint();
    expect(hostFiles()).toHaveLength(1);

    begin.release();
    await system.settle();
    await system.checkpoint();
    expect(hostFiles()).toEqual([]);
  });
});

test('a thread that is ended while LMDB loads leaves no database open', async () => {
  const close = vi.spyOn(Database.prototype, 'close');
  onTestFinished(() => close.mockRestore());
  const { system, platform, rest } = rig({ actors: [counter] }, { backend: 'lmdb' });
  await system.start();
  await system.ask(counter, 'a', 'add');

  // The first real work of the next run's thread is to load LMDB.
  const { scheduler } = platform;
  const [io, launch, loading] = [scheduler.io.bind(scheduler), platform.launch, gate()];
  platform.launch = (...args) => {
    platform.launch = launch;
    scheduler.io = (operation) => ((scheduler.io = io), io(operation).finally(() => loading.passed));
    return launch(...args);
  };
  platform.killRandomThread();
  await rest();
  platform.killRandomThread();
  await rest();
  close.mockClear();
  loading.open();
  await rest();
  expect(close).toHaveBeenCalledOnce();
});
