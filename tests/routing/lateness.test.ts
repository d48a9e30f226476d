import { deadLetters, defineActor, defineApp, from, input, output } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { afterEach, expect, it, vi } from 'vitest';
import { type Event, event, keyOf, randomEvents, sorted, splitSource, timeOf, withWatermarks } from './events.js';

const witness = (name: string) =>
  defineActor({
    name,
    outputs: { seen: output<Event & { lateBy: number }>() },
    receive(message: Event, { out, lateBy, reportLate }) {
      out.seen.emit({ ...message, lateBy });
      if (lateBy > 0) reportLate();
    },
  });
const events = input<Event>('events');

afterEach(() => void vi.restoreAllMocks());

it.each([1, 2, 4])('judges lateBy by the own split of a record, in every stage, on %d threads', async (threads) => {
  const splits = [1, 2, 3].map((seed) => randomEvents(seed, 100));
  const [first, second] = [witness('first'), witness('second')];
  const flows = [
    from(splitSource(splits)).eventTime(timeOf, { outOfOrder: 10 }).keyBy(keyOf).to(first),
    from(first.outputs.seen)
      .keyBy(({ value }) => value)
      .to(second),
  ];
  const system = await startTest(defineApp(import.meta.url, { flows }), { threads, seed: threads });
  await system.drained;
  const expected = splits
    .flatMap((split) => withWatermarks(split, 10))
    .map(({ watermark, ...rest }) => ({ ...rest, lateBy: Math.max(0, watermark - rest.at + 1) }));
  expect(sorted(system.collected(first.outputs.seen))).toEqual(sorted(expected));
  expect(sorted(system.collected(second.outputs.seen))).toEqual(sorted(expected));
  const late = expected.filter(({ lateBy }) => lateBy > 0).length;
  expect(late).toBeGreaterThan(20);
  expect((await system.metrics()).actors.first.late).toBe(late);
});

it('puts the key, the message and its timestamp on late', async () => {
  const actor = witness('witness');
  const flows = [from(events).eventTime(timeOf, { outOfOrder: 5 }).keyBy(keyOf).to(actor)];
  const system = await startTest(defineApp(import.meta.url, { flows }));
  for (const at of [20, 15, 14]) system.push(events, event(at));
  await system.settle();
  expect(system.collected(actor.late)).toEqual([{ key: 'a', message: event(14), timestamp: 14 }]);
});

it('neither emits nor counts the report of a turn that throws, and refuses one from a timer', async () => {
  const actor = defineActor({
    name: 'actor',
    receive(message: 'throw' | 'timer', { reportLate, timers }) {
      if (message === 'timer') return timers.registerProcessingTime(0);
      reportLate();
      throw new Error('after the report');
    },
    onTimer: (_, { reportLate }) => reportLate(),
  });
  const system = await startTest(defineApp(import.meta.url, { actors: [actor] }));
  system.send(actor, 'a', 'throw');
  system.send(actor, 'a', 'timer');
  await system.settle();
  expect(system.collected(actor.late)).toEqual([]);
  expect((await system.metrics()).actors.actor.late).toBe(0);
  expect(system.collected(deadLetters).map(({ error }) => error.message)).toEqual([
    'after the report',
    expect.stringContaining('not in onTimer'),
  ]);
});

it("judges a ctx.send by the receiver's watermark", async () => {
  const receiver = witness('receiver');
  const sender = defineActor({ name: 'sender', receive: (message: Event, { send }) => send(receiver, 'a', message) });
  const clock = input<Event>('clock');
  const flows = [
    from(events).eventTime(timeOf).keyBy(keyOf).to(sender),
    from(clock).eventTime(timeOf).keyBy(keyOf).to(receiver),
  ];
  const system = await startTest(defineApp(import.meta.url, { flows }));
  system.advanceWatermark(clock, 50);
  await system.settle();
  for (const at of [1000, 51, 41]) system.push(events, event(at));
  await system.settle();
  expect(system.collected(receiver.outputs.seen).map(({ lateBy }) => lateBy)).toEqual([0, 0, 10]);
});

it('keeps the watermark through a crash, so what was late stays late', async () => {
  const actor = witness('witness');
  const flows = [from(events).eventTime(timeOf).keyBy(keyOf).to(actor)];
  const system = await startTest(defineApp(import.meta.url, { flows }));
  system.push(events, event(100));
  await system.settle();
  await system.checkpoint();
  await system.crash({ threads: 3 });
  system.push(events, event(90, 'b'));
  await system.settle();
  expect(system.collected(actor.outputs.seen).at(-1)).toMatchObject({ at: 90, lateBy: 10 });
});
