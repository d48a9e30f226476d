import { deadLetters, defineActor, defineApp, from, input, listState, output, valueState } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { describe, expect, it } from 'vitest';
import { type Event, event, keyOf, randomEvents, splitSource, timeOf, withWatermarks } from '../../routing/events.js';

const nextLoopTurn = () => new Promise((resolve) => setImmediate(resolve));

describe.each(['synchronous', 'async'])("a %s actor with order: 'event-time'", (kind) => {
  const isAsync = kind === 'async';
  const turn = (work: () => void) => (isAsync ? nextLoopTurn().then(work) : work());

  /** Logs its messages and timers. Every fifth value sets a timer a little later. */
  const logger = defineActor({
    name: 'logger',
    order: 'event-time',
    async: isAsync,
    state: { log: listState<string>() },
    outputs: { handled: output<Event>() },
    receive: (message: Event, { state, timers, timestamp, out }) =>
      turn(() => {
        if (message.value === 13) throw new Error('unlucky');
        state.log.add(`${timestamp} message ${message.value}`);
        out.handled.emit(message);
        if (message.value % 5 === 0 && timestamp) timers.registerEventTime(timestamp + 3);
      }),
    onTimer: ({ timestamp }, { state }) => turn(() => state.log.add(`${timestamp} timer`)),
  });

  async function run() {
    const events = input<Event>('events');
    const flows = [from(events).eventTime(timeOf, { outOfOrder: 1000 }).keyBy(keyOf).to(logger)];
    const system = await startTest(defineApp(import.meta.url, { flows }));
    const push = (...times: number[]) => times.forEach((at) => system.push(events, event(at)));
    async function logAt(watermark: number) {
      system.advanceWatermark(events, watermark);
      await system.settle();
      return (await system.state(logger, 'a')).log;
    }
    return { system, push, logAt };
  }

  it('runs a message once the watermark reaches it, and before a timer of the same time', async () => {
    const { push, logAt } = await run();
    push(9, 8, 5);
    expect(await logAt(4)).toEqual([]);
    expect(await logAt(8)).toEqual(['5 message 5', '8 message 8', '8 timer']);
  });

  it('puts a late message on late, and runs one with no timestamp at once', async () => {
    const { system, push, logAt } = await run();
    await logAt(7);
    push(7, 8);
    system.send(logger, 'a', event(1));
    expect(await logAt(7)).toEqual(['NaN message 1']);
    expect(system.collected(logger.late)).toEqual([{ key: 'a', message: event(7), timestamp: 7 }]);
  });

  it('goes on after a message that throws', async () => {
    const { system, push, logAt } = await run();
    push(14, 13, 12);
    expect(await logAt(20)).toEqual(['12 message 12', '14 message 14']);
    expect(system.collected(deadLetters)).toMatchObject([{ key: 'a', message: event(13) }]);
  });

  it('keeps waiting mail through crashes, on either backend, and out of the view of state', async () => {
    const { system, push, logAt } = await run();
    for (const [at, backend] of [[4, 'lmdb'] as const, [2, 'lmdb'] as const, [3, 'heap'] as const]) {
      push(at);
      await system.settle();
      await system.checkpoint();
      await system.crash({ backend, threads: at });
    }
    expect(await system.state(logger, 'a')).toEqual({ log: [] });
    expect(await logAt(4)).toEqual(['2 message 2', '3 message 3', '4 message 4']);
  });

  it('expires event-time TTL by the timestamp of each turn, however far the watermark has jumped', async () => {
    const counter = defineActor({
      name: 'counter',
      order: 'event-time',
      async: isAsync,
      state: { count: valueState({ default: 0, ttl: { after: 100, time: 'event' } }) },
      outputs: { counts: output<number>() },
      receive: (_: Event, { state: { count }, out }) =>
        turn(() => {
          count.update(count.value() + 1);
          out.counts.emit(count.value());
        }),
    });
    const events = input<Event>('events');
    const flows = [from(events).eventTime(timeOf, { outOfOrder: 1000 }).keyBy(keyOf).to(counter)];
    const system = await startTest(defineApp(import.meta.url, { flows }));
    for (const at of [209, 10, 109, 0]) system.push(events, event(at));
    system.advanceWatermark(events, 5000);
    await system.advanceClock(0);
    expect(system.collected(counter.outputs.counts)).toEqual([1, 2, 3, 1]);
    expect((await system.metrics()).actors.counter.keys).toBe(0);
  });

  it.each([1, 2, 3, 4, 5, 6])('sorts random events as a plain sort does, through crashes (seed %d)', async (seed) => {
    const events = randomEvents(seed, 200).filter(({ value, at }) => value !== 13 && at !== 0);
    const downstream = defineActor({
      name: 'downstream',
      state: { late: listState<Event>() },
      receive: (message: Event, { state, lateBy }) => void (lateBy > 0 && state.late.add(message)),
    });
    const flows = [
      from(splitSource([events], 3))
        .eventTime(timeOf, { outOfOrder: 20 })
        .keyBy(keyOf)
        .to(logger),
      from(logger.outputs.handled)
        .keyBy(() => 'all')
        .to(downstream),
    ];
    const system = await startTest(defineApp(import.meta.url, { flows }), { seed, threads: 1 + (seed % 3) });
    for (let crashes = 0; crashes < seed % 4; crashes++) {
      await system.checkpoint();
      await system.crash({ threads: 1 + crashes, backend: crashes === 1 ? 'lmdb' : 'heap' });
    }
    await system.drained;

    for (const key of new Set(events.map(keyOf))) {
      const onTime = withWatermarks(events, 20).filter((other) => other.key === key && other.at > other.watermark);
      const timers = new Set(onTime.filter(({ value }) => value % 5 === 0).map(({ at }) => at + 3));
      const log = [
        ...onTime.map(({ at, value }) => `${at} message ${value}`),
        ...[...timers].map((at) => `${at} timer`),
      ];
      expect((await system.state(logger, key)).log).toEqual(log.sort((a, b) => parseInt(a) - parseInt(b)));
    }
    expect((await system.state(downstream, 'all')).late).toEqual([]);
    expect((await system.metrics()).actors.logger.timers).toBe(0);
    await system.stop();
  });
});
