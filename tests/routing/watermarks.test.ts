import { defineActor, defineSource, elements, from, input, mapState, output } from 'keyloom';
import { expect, test } from 'vitest';
import { range, simulate } from '../host/systems.js';

interface Count {
  key: string;
  at: number;
  count: number;
}

/** Adds up counts per key and period, and emits each total when the watermark closes its period. */
function totals(name: string, period: number) {
  return defineActor({
    name,
    state: { open: mapState<number, number>() },
    outputs: { closed: output<Count>() },
    receive({ count }: Count, { state, timers, timestamp, lateBy, reportLate }) {
      if (lateBy > 0) return reportLate();
      const last = Math.floor(timestamp / period) * period + period - 1;
      state.open.put(last, (state.open.get(last) ?? 0) + count);
      timers.registerEventTime(last);
    },
    onTimer({ timestamp }, { key, state, out }) {
      out.closed.emit({ key, at: timestamp, count: state.open.get(timestamp)! });
      state.open.remove(timestamp);
    },
  });
}

function chain(source: Parameters<typeof from<Count>>[0]) {
  const [tens, hundreds, thousands] = [totals('tens', 10), totals('hundreds', 100), totals('thousands', 1000)];
  const flows = [
    from(source)
      .eventTime(({ at }) => at)
      .keyBy(({ key }) => key)
      .to(tens),
    from(tens.outputs.closed)
      .keyBy(({ at }) => at % 3)
      .to(hundreds),
    from(hundreds.outputs.closed)
      .keyBy(() => 'all')
      .to(thousands),
  ];
  return { flows, tens, hundreds, thousands };
}

const counts = (length: number) => range(length).map((at) => ({ key: `key-${at % 7}`, at, count: 1 }));

test.each([1, 2, 5])(
  'a watermark follows the results that it caused through a chain, on %i threads',
  async (threads) => {
    const source = input<Count>('counts');
    const { flows, hundreds, thousands } = chain(source);
    const system = await simulate({ flows }, { threads, seed: threads });
    for (const count of counts(2000)) system.push(source, count);
    await system.settle();
    expect(system.collected(thousands.outputs.closed)).toEqual([{ key: 'all', at: 999, count: 1000 }]);
    expect((await system.metrics()).actors.thousands.watermark).toBe(1998);
    system.advanceWatermark(source, 1999);
    await system.settle();
    expect(system.collected(thousands.outputs.closed).map(({ count }) => count)).toEqual([1000, 1000]);
    expect([...system.collected(hundreds.late), ...system.collected(thousands.late)]).toEqual([]);
  },
);

test.each([1, 2, 5])('the end of input fires the timers stage by stage, on %i threads', async (threads) => {
  const { flows, thousands } = chain(elements('counts', counts(2345)));
  const system = await simulate({ flows }, { threads, seed: threads });
  await system.drained;
  expect(system.collected(thousands.outputs.closed).map(({ count }) => count)).toEqual([1000, 1000, 345]);
});

test('a watermark trails the highest timestamp by outOfOrder and 1 ms, and never goes back', async () => {
  const times = input<number>('times');
  const actor = defineActor({ name: 'actor', receive: (_: number, { watermark }) => watermark });
  const flow = from(times).eventTime((at) => new Date(at), { outOfOrder: '1s' });
  const system = await simulate({ flows: [flow.keyBy(String).to(actor)] });
  for (const at of [5000, 9000, 6000]) system.push(times, at);
  await system.settle();
  expect(await system.ask(actor, 'k', 0)).toBe(7999);
  system.advanceWatermark(times, 100);
  await system.settle();
  expect(await system.ask(actor, 'k', 0)).toBe(7999);
});

test("an actor's watermark is the least of its timed flows, and other mail holds none", async () => {
  const [fast, slow, untimed] = [input<number>('fast'), input<number>('slow'), input<number>('untimed')];
  const actor = defineActor({ name: 'actor', receive: (_: number, { watermark }) => watermark });
  const timed = [fast, slow].map((times) => from(times).eventTime((at) => at));
  const system = await simulate({ flows: [...timed, from(untimed)].map((flow) => flow.keyBy(String).to(actor)) });
  system.push(fast, 900);
  system.push(untimed, 1);
  await system.settle();
  expect(await system.ask(actor, 'k', 0)).toBe(-Infinity);
  system.push(slow, 300);
  await system.settle();
  expect(await system.ask(actor, 'k', 0)).toBe(299);
});

test('a split holds the watermark until its first record, and no longer once it has ended', async () => {
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  const source = defineSource<number, number>({
    name: 'times',
    splits: () => ['ends', 'silent', 'stays'],
    async *read(split, _position, { signal }) {
      if (split === 'silent') await released;
      yield { records: [{ ends: 10, silent: 500, stays: 900 }[split]!], position: 1 };
      if (split !== 'ends') await new Promise((resolve) => signal.addEventListener('abort', resolve));
    },
  });
  const actor = defineActor({ name: 'actor', receive() {} });
  const system = await simulate({
    flows: [
      from(source)
        .eventTime((at) => at)
        .keyBy(String)
        .to(actor),
    ],
  });
  await system.advanceClock(0);
  expect((await system.metrics()).actors.actor).toMatchObject({ messages: 2, watermark: -Infinity });
  release();
  await system.advanceClock(0);
  expect((await system.metrics()).actors.actor).toMatchObject({ messages: 3, watermark: 499 });
});

test('emits and sends inherit the timestamp of their turn', async () => {
  const times = input<number>('times');
  const last = defineActor({
    name: 'last',
    outputs: { seen: output<string>() },
    receive: (how: string, { out, timestamp }) => out.seen.emit(`${how} ${timestamp}`),
  });
  const first = defineActor({
    name: 'first',
    outputs: { next: output<string>() },
    receive: (_: number, ctx) => (ctx.out.next.emit('emit'), ctx.send(last, 'k', 'send')),
  });
  const flows = [
    from(times)
      .eventTime((at) => at)
      .keyBy(String)
      .to(first),
    from(first.outputs.next).keyBy(String).to(last),
  ];
  const system = await simulate({ flows });
  system.push(times, 42);
  await system.settle();
  expect(system.collected(last.outputs.seen).sort()).toEqual(['emit 42', 'send 42']);
});

test('the end of time is not stored: a restart repeats no output, and goes on from the last real watermark', async () => {
  const records = counts(15);
  const tens = totals('tens', 10);
  const flow = from(elements('counts', records)).eventTime(({ at }) => at);
  const system = await simulate({ flows: [flow.keyBy(() => 'all').to(tens)] });
  const restart = async () => {
    await system.checkpoint();
    await system.crash({ threads: 3 });
    await system.drained;
    return system.collected(tens.outputs.closed).map(({ at, count }) => [at, count]);
  };
  await system.drained;
  expect(await restart()).toEqual([
    [9, 10],
    [19, 5],
  ]);
  records.push(...[13, 14, 15].map((at) => ({ key: 'more', at, count: 1 })));
  expect(await restart()).toEqual([
    [9, 10],
    [19, 5],
    [19, 2],
  ]);
  expect(system.collected(tens.late)).toMatchObject([{ timestamp: 13 }]);
});

test('the drain counts the timers that it drops', async () => {
  const ticker = defineActor({
    name: 'ticker',
    receive: (at: number, { timers }) => timers.registerEventTime(at),
    onTimer: ({ timestamp }, { timers }) => timers.registerEventTime(timestamp + 1),
  });
  const system = await simulate({
    flows: [
      from(elements('times', [1, 2, 3]))
        .eventTime((at) => at)
        .keyBy(String)
        .to(ticker),
    ],
  });
  await system.drained;
  expect((await system.metrics()).actors.ticker).toMatchObject({ timers: 0, droppedTimers: 3, watermark: Infinity });
});
