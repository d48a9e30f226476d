import { deadLetters, defineApp, from, input, sessionWindow, slidingWindow, tumblingWindow } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { describe, expect, it } from 'vitest';
import { count, type Event, event, keyOf, splitSource, timeOf } from '../../routing/events.js';

type Window = ReturnType<typeof tumblingWindow<Event, number, number>>;

async function run(window: Window, outOfOrder = 0) {
  const events = input<Event>('events');
  const flows = [from(events).eventTime(timeOf, { outOfOrder }).keyBy(keyOf).to(window)];
  const system = await startTest(defineApp(import.meta.url, { flows }));
  const results = () => system.collected(window.outputs.results).map(({ start, end, value }) => [start, end, value]);
  const push = (...times: number[]) => times.forEach((at) => system.push(events, event(at)));
  async function resultsAt(watermark: number) {
    system.advanceWatermark(events, watermark);
    await system.settle();
    return results();
  }
  const late = () => system.collected(window.late).map(({ timestamp }) => timestamp);
  return { system, push, results, resultsAt, late };
}

const options = { name: 'window', aggregate: count };

describe('tumbling and sliding windows', () => {
  it('fire when the watermark reaches end - 1, and not before', async () => {
    const { push, resultsAt } = await run(tumblingWindow({ ...options, size: 10 }), 100);
    push(0, 9, 10);
    expect(await resultsAt(8)).toEqual([]);
    expect(await resultsAt(9)).toEqual([[0, 10, 2]]);
  });

  it('take a record behind the watermark as long as its window is open', async () => {
    const { push, resultsAt, late } = await run(tumblingWindow({ ...options, size: 10 }));
    push(9, 1, 10, 2);
    expect(await resultsAt(9)).toEqual([[0, 10, 2]]);
    expect(late()).toEqual([2]);
  });

  it('fire again for each late record until end - 1 + allowedLateness, and then hold no state', async () => {
    const { system, push, resultsAt, late } = await run(tumblingWindow({ ...options, size: 10, allowedLateness: 5 }));
    push(1);
    await resultsAt(13);
    push(2, 3);
    await resultsAt(14);
    push(4);
    expect((await resultsAt(14)).map(([, , value]) => value)).toEqual([1, 2, 3]);
    expect(late()).toEqual([4]);
    expect((await system.metrics()).actors.window).toMatchObject({ keys: 0, timers: 0, late: 1 });
  });

  it('call a record late only if all its windows refuse it', async () => {
    const { push, resultsAt, late } = await run(slidingWindow({ ...options, size: 10, slide: 5 }));
    await resultsAt(9);
    push(7, 4);
    expect(await resultsAt(100)).toEqual([[5, 15, 1]]);
    expect(late()).toEqual([4]);
  });

  it('feed coarser windows without a late record', async () => {
    const fine = tumblingWindow({ ...options, name: 'fine', size: 10 });
    const coarse = tumblingWindow({ ...options, name: 'coarse', size: 30 });
    const source = splitSource([Array.from({ length: 70 }, (_, at) => event(at))]);
    const flows = [
      from(source).eventTime(timeOf).keyBy(keyOf).to(fine),
      from(fine.outputs.results)
        .keyBy(() => 'all')
        .to(coarse),
    ];
    const system = await startTest(defineApp(import.meta.url, { flows }), { threads: 3 });
    await system.drained;
    expect(system.collected(coarse.outputs.results).map(({ value }) => value)).toEqual([3, 3, 1]);
  });
});

describe('sessions', () => {
  it('join records that are exactly a gap apart, and fire when the watermark reaches their end', async () => {
    const { push, resultsAt } = await run(sessionWindow({ ...options, gap: 10 }), 100);
    push(0, 10, 21);
    expect(await resultsAt(19)).toEqual([]);
    expect(await resultsAt(20)).toEqual([[0, 20, 2]]);
  });

  it('become one when a record out of order bridges them', async () => {
    const { push, resultsAt } = await run(sessionWindow({ ...options, gap: 10 }), 100);
    push(0, 20, 60, 10);
    expect(await resultsAt(69)).toEqual([[0, 30, 3]]);
  });

  it('refuse a late record even if an open session covers it', async () => {
    const { push, resultsAt, late } = await run(sessionWindow({ ...options, gap: 10 }));
    push(0, 8, 4);
    expect(await resultsAt(100)).toEqual([[0, 18, 2]]);
    expect(late()).toEqual([4]);
  });
});

describe.each([
  ['tumblingWindow', (more = {}) => tumblingWindow({ ...options, size: 10, ...more }), [0, 10]],
  ['slidingWindow', (more = {}) => slidingWindow({ ...options, size: 10, slide: 10, ...more }), [0, 10]],
  ['sessionWindow', (more = {}) => sessionWindow({ ...options, gap: 6, ...more }), [1, 10]],
])('%s', (_, make, [start, end]) => {
  it('goes by the clock in processing time, whatever the timestamps say', async () => {
    const { system, push, results, late } = await run(make({ time: 'processing' }));
    await system.advanceClock(1);
    push(5000);
    await system.advanceClock(3);
    push(-5000);
    await system.advanceClock(5);
    expect(results()).toEqual([]);
    await system.advanceClock(1);
    expect(results()).toEqual([[start, end, 2]]);
    expect(late()).toEqual([]);
  });

  it('makes a dead letter of a message with no timestamp', async () => {
    const window = make();
    const { system } = await run(window);
    system.send(window, 'a', event(1));
    await system.settle();
    expect(system.collected(deadLetters)).toMatchObject([
      { from: 'window', key: 'a', error: { message: expect.stringMatching(/no timestamp.*eventTime\(\)/) } },
    ]);
  });

  it('leaves out a record that the aggregate throws for', async () => {
    const add = ({ at }: Event, sum: number) => (at === 2 || at === 50 ? JSON.parse('{') : sum + 1);
    const { system, push, resultsAt } = await run(make({ aggregate: { ...count, add } }));
    push(1, 2, 4, 50);
    expect(await resultsAt(100)).toEqual([[start, end, 2]]);
    expect((await system.metrics()).actors.window).toMatchObject({ keys: 0, timers: 0, deadLetters: 2 });
  });

  it('is closed by stop with drain, and by no other stop', async () => {
    for (const drain of [true, false]) {
      const { system, push, results } = await run(make());
      push(1, 4);
      await system.stop({ drain });
      expect(results()).toEqual(drain ? [[start, end, 2]] : []);
    }
  });

  it.each([0, 100])('starts afresh after the drain, with a lateness of %d, and repeats nothing', async (lateness) => {
    const window = make({ allowedLateness: lateness });
    const events = [event(1), event(4)];
    const flows = [
      from(splitSource([events]))
        .eventTime(timeOf)
        .keyBy(keyOf)
        .to(window),
    ];
    const system = await startTest(defineApp(import.meta.url, { flows }));
    async function runAgain() {
      await system.checkpoint();
      await system.crash();
      await system.drained;
      return system.collected(window.outputs.results).map(({ value }) => value);
    }
    await system.drained;
    expect(await runAgain()).toEqual([2]);
    events.push(event(5));
    expect(await runAgain()).toEqual([2, 1]);
  });

  it.each([
    [{ name: '' }, /name/],
    [{ aggregate: {} }, /createAccumulator/],
    [{ time: 'ingestion' }, /"event" or "processing"/],
    [{ allowedLateness: -1 }, /allowedLateness/],
    [{ time: 'processing', allowedLateness: '1s' }, /no record is late/],
    [{ lateness: 1 }, /no option "lateness"/],
  ])('refuses %j', (bad, message) => {
    expect(() => make(bad)).toThrow(message);
  });
});

it('refuses an empty span, and sessions that cannot merge', () => {
  expect(() => tumblingWindow({ ...options, size: 0 })).toThrow(/size of tumblingWindow "window"/);
  expect(() => slidingWindow({ ...options, size: 5, slide: 0 })).toThrow(/slide of slidingWindow "window"/);
  expect(() => sessionWindow({ ...options, gap: 0 })).toThrow(/gap of sessionWindow "window"/);
  expect(() => sessionWindow({ name: 'window', aggregate: { ...count, merge: undefined }, gap: 1 })).toThrow(/merge/);
});
