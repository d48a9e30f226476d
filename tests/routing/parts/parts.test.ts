import { aggregates, calendarWindow, deadLetters, from, input, sessionWindow, tumblingWindow } from 'keyloom';
import { describe, expect, test } from 'vitest';
import { count, type Event, event, keyOf, timeOf, valuesOf } from '../events.js';
import { counted, events, flowsInto, rig, SENDERS, warmUp } from './rig.js';

const range = (length: number, first = 0) => Array.from({ length }, (_, index) => first + index);
const valuesIn = (system, output) => system.collected(output).map(({ value }) => value);
const tumbling = (aggregate, options = {}) => tumblingWindow({ name: 'w', size: 1000, aggregate, ...options });

async function finish(system, window) {
  await system.stop({ drain: true });
  return valuesIn(system, window.outputs.results);
}

describe.each(SENDERS)('parts on the %s', (sender) => {
  async function started(window, options = {}) {
    const { start, platform } = rig();
    const system = await start(flowsInto(window, sender), options);
    await warmUp(system);
    const push = async (times: number[]) => {
      for (const at of times) system.push(events, event(at));
      await platform.scheduler.idle();
    };
    return { system, push, start, platform };
  }

  test.each([
    ['tumbling', tumbling, 2],
    ['calendar', (aggregate) => calendarWindow({ name: 'w', unit: 'day', aggregate }), 2],
    ['session', (aggregate) => sessionWindow({ name: 'w', gap: 1000, aggregate }), 4],
  ])('outlast watermarks that their %s window does not need, and count as their records', async (_, make, parts) => {
    const { aggregate, calls } = counted(count);
    const window = make(aggregate);
    const { system, push } = await started(window);
    for (const first of range(10)) await push(range(10, 10 * first));
    await system.settle();
    expect((await system.metrics()).actors.w.messages).toBe(100);
    expect(calls.merge).toBeLessThan(parts);
    expect(await finish(system, window)).toEqual([100]);
  });

  test('leave by themselves before long, with the watermark that waited for them', async () => {
    const { system, push, platform } = await started(tumbling(aggregates.count()));
    await push(range(50));
    platform.clock.advance(249);
    await platform.scheduler.idle();
    expect((await system.metrics()).actors.w.messages).toBe(0);
    platform.clock.advance(1);
    await platform.scheduler.idle();
    expect((await system.metrics()).actors.w).toMatchObject({ messages: 50, watermark: 48 });
  });

  test('go before the watermark that fires their window, without anyone waiting', async () => {
    const window = tumbling(aggregates.count());
    const { system, push } = await started(window);
    await push([...range(50), 999]);
    expect(valuesIn(system, window.outputs.results)).toEqual([]);
    await push([1000]);
    expect(valuesIn(system, window.outputs.results)).toEqual([51]);
  });

  test('are in early results, and in the window of the time at which they were added', async () => {
    const window = tumbling(aggregates.count(), { time: 'processing', size: '10s', earlyEvery: '1s' });
    const { system, push, platform } = await started(window);
    await system.advanceClock(10_000 - (platform.clock.now() % 10_000));
    await push(range(5));
    await system.advanceClock('1s');
    await push(range(3));
    await system.advanceClock('9s');
    expect(valuesIn(system, window.outputs.early)[0]).toBe(5);
    expect(valuesIn(system, window.outputs.results)).toEqual([8]);
  });

  test('that are in flight at a checkpoint are migrated, and need their window as it was', async () => {
    const { system, push, start } = await started(tumbling(aggregates.count()));
    await push(range(20));
    expect((await system.checkpoint()).inFlightMessages).toBeGreaterThan(0);
    await system.kill();
    const restart = (aggregate, options = {}) => start(flowsInto(tumbling(aggregate, options), sender));
    await expect(restart(count, { size: 10 })).rejects.toThrow('its size has changed');
    await expect(restart({ ...count, merge: undefined })).rejects.toThrow('it has lost its merge');
    await expect(restart(count, { version: 2, migrate: () => JSON.parse('') })).rejects.toMatchObject({
      code: 'MIGRATION_FAILED',
    });
    const window = tumbling(valuesOf, { version: 2, migrate: (records: number) => new Array(records).fill(0) });
    const next = await start(flowsInto(window, sender));
    next.push(events, event(30));
    expect(await finish(next, window)).toEqual([[...new Array(20).fill(0), 30]]);
  });
});

describe('a record that may go into a part', () => {
  async function run(aggregate, records: Iterable<unknown>) {
    const window = tumbling(aggregate);
    const system = await rig().start(flowsInto(window, 'host'));
    await warmUp(system);
    const refused: string[] = [];
    for (const record of records) {
      try {
        system.push(events, record as Event);
      } catch (error) {
        refused.push(error.message);
      }
    }
    const values = await finish(system, window);
    const letters = system
      .collected(deadLetters)
      .map(({ kind, key, message, error }) => [kind, key, message, error.code]);
    return { values, refused, letters };
  }

  test('is refused for all that it would be by itself, also once its shape has code', async () => {
    class Unknown {}
    const good = range(40).map((at) => ({ ...event(at), extra: 0 }));
    const extras = [() => {}, Symbol(), new Unknown(), [[Promise.resolve()]], 'x'.repeat(2 ** 24 + 99), new Map(), 1n];
    const records = [
      ...good,
      ...extras.map((extra) => ({ ...event(50), extra })),
      { ...good[39], more: () => {} },
      Object.assign(new Unknown(), good[39]),
      ...[undefined, NaN, '\ud800', 'k'.repeat(1025), 7, '7', 7n].map((key) => ({ ...good[39], key })),
      { ...good[39], value: 'text' },
    ];
    const sum = aggregates.sum(({ value }: Event) => value);
    const [plain, parted] = [await run({ ...sum, anyOrder: false }, records), await run(sum, records)];
    expect([plain.refused.length, plain.letters.length, plain.values.length]).toEqual([7, 5, 2]);
    expect({ ...parted, values: parted.values.sort() }).toEqual({ ...plain, values: plain.values.sort() });
  });

  test('is neither changed nor kept, whatever the aggregate does', async () => {
    const reused = { ...event(0), tags: [0] };
    function* records() {
      for (const at of range(30)) {
        expect(reused.key).toBe('a');
        reused.at = reused.value = reused.tags[0] = at;
        yield reused;
      }
    }
    const grabs = {
      ...valuesOf,
      anyOrder: true,
      add: (record, kept) => (delete record.key, kept.push(record.tags), kept),
      getResult: (kept) => kept.flat(),
    };
    expect((await run(grabs, records())).values).toEqual([range(30)]);
    const lowest = await run(aggregates.all({ first: aggregates.minBy(timeOf) }), records());
    expect(lowest.values).toEqual([{ first: { ...event(0), tags: [0] } }]);
  });

  test.each(['x', '€'])('is not lost when a part would outgrow a message, with texts of %s', async (letter) => {
    const text = letter.repeat(200_000);
    const keeps = {
      createAccumulator: () => [],
      add: (record, texts) => (texts.push(record.text), texts),
      // The window's own accumulator stays small.
      merge: (a, b) => [...a, ...b].map(() => ''),
      getResult: (texts) => texts.length,
      anyOrder: true,
    };
    const records = range(letter === 'x' ? 90 : 30).map((at) => ({ ...event(at), text }));
    expect(await run(keeps, records)).toEqual({ values: [records.length], refused: [], letters: [] });
  });

  test('fails alone if it makes an accumulator that cannot be stored', async () => {
    const add = ({ value }: Event, values: unknown[]) => [...values, value === 2 ? () => {} : value];
    const { values, letters } = await run(
      { ...valuesOf, add, anyOrder: true },
      range(4).map((at) => event(at)),
    );
    expect([values, letters]).toEqual([[[0, 1, 3]], [['message', 'a', event(2), 'NOT_STORABLE']]]);
  });

  test('loses only what it has spoiled in place, with a dead letter', async () => {
    const add = ({ value }: Event, sums) =>
      Object.assign(sums, { total: sums.total + value }, value === 2 && { bad() {} });
    const merge = (a, b) => ({ total: a.total + b.total });
    const aggregate = { createAccumulator: () => ({ total: 0 }), add, merge, getResult: ({ total }) => total };
    const { values, letters } = await run(
      { ...aggregate, anyOrder: true },
      range(4).map((at) => event(at)),
    );
    const letter = ['state', 'a', { state: 'accumulator', path: 'accumulator.bad' }, 'NOT_STORABLE'];
    expect([values, letters]).toEqual([[6], [letter]]);
  });
});

test('a flow that was idle adds nothing up for windows that have fired meanwhile', async () => {
  const window = tumbling(aggregates.count());
  const others = input<Event>('others');
  const relayed = flowsInto(window, 'threads');
  const [, onward] = relayed;
  const retimed = from(onward.origin).eventTime(timeOf, { idleAfter: '1s' }).keyBy(keyOf).to(window);
  const system = await rig().start([relayed[0], retimed, from(others).eventTime(timeOf).keyBy(keyOf).to(window)], {
    threads: 1,
  });
  for (const at of [1, 2, 3]) {
    system.push(events, event(at));
    system.push(others, event(at));
    await system.settle();
  }
  await system.advanceClock('2s');
  system.push(others, event(5000));
  await system.settle();
  for (const at of [4, 5, 6]) {
    system.push(events, event(at));
    await system.settle();
  }
  expect(system.collected(window.late).map(({ timestamp }) => timestamp)).toEqual([4, 5, 6]);
  expect([await finish(system, window), system.collected(deadLetters)]).toEqual([[6, 1], []]);
});

test('adding up stops where few records share a part, and starts again', async () => {
  const { aggregate, calls } = counted(count);
  const system = await rig().start(flowsInto(tumbling(aggregate), 'host'), { dir: undefined, threads: 1 });
  await warmUp(system);
  const mergesFor = async (records: number, keyFor: (index: number) => string) => {
    const before = calls.merge;
    for (const index of range(records)) system.push(events, event(0, keyFor(index)));
    await system.settle();
    return calls.merge - before;
  };
  await mergesFor(2048, String);
  expect(await mergesFor(8 * 2048, () => '0')).toBe(0);
  expect(await mergesFor(100, () => '0')).toBe(1);
});
