import { cpSync } from 'node:fs';
import { join } from 'node:path';
import {
  calendarWindow,
  defineActor,
  defineApp,
  from,
  input,
  sessionWindow,
  slidingWindow,
  tumblingWindow,
  valueState,
} from 'keyloom';
import { describe, expect, onTestFinished, test } from 'vitest';
import { graphOf } from '../../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../../dist/runtime/testing/simulated-system.js';
import killedApp from '../../checkpoint/apps/killed.js';
import { fingerprint, launch, newFolder, range, refusal } from '../../checkpoint/drive.js';

const sales = input('sales');
const sum = {
  createAccumulator: () => 0,
  add: ({ n }, total) => total + n,
  merge: (a, b) => a + b,
  getResult: (total) => total,
};
const boxed = {
  createAccumulator: () => ({ total: 0 }),
  add: ({ n }, { total }) => ({ total: total + n }),
  merge: (a, b) => ({ total: a.total + b.total }),
  getResult: ({ total }) => total,
};
const KINDS = {
  tumbling: (options) => tumblingWindow({ name: 'w', aggregate: sum, size: 100, ...options }),
  sliding: (options) => slidingWindow({ name: 'w', aggregate: sum, size: 100, slide: 50, ...options }),
  session: (options) => sessionWindow({ name: 'w', aggregate: sum, gap: 30, ...options }),
};

/** Gives a way to start one release after another on one simulated disk. Each has one actor, which gets the sales. */
function releases(backend = 'heap') {
  let app;
  const build = () => graphOf(app, {}, undefined);
  const platform = new SimulatedPlatform(1, 0, build);
  return async (actor, options = {}) => {
    const timed = from(sales).eventTime(({ at }) => at, { outOfOrder: 10_000 });
    app = defineApp(import.meta.url, { flows: [timed.keyBy(({ key = 'a' }) => key).to(actor)] });
    const system = new SimulatedSystem(build(), platform, { dir: 'state', threads: 2, backend, ...options });
    await system.start();
    onTestFinished(() => system.stop().catch(() => {}));
    return system;
  };
}

/** Five or more windows of a key are open at once, so that every place which keeps an accumulator has one. */
const salesAt = (offset) => range(10).map((n) => ({ key: `k${n % 2}`, at: 100 * (n >> 1) + offset, n: n + 1 }));

async function runWith(start, actor, records, stop = {}, options = {}) {
  const system = await start(actor, options);
  for (const record of records) system.push(sales, record);
  await system.stop(stop);
  const results = actor.outputs.results ? system.collected(actor.outputs.results) : [];
  return results.map(({ key, start, end, value }) => `${key} ${start} ${end} ${value}`).sort();
}

describe.each(Object.entries(KINDS))('a %s window', (_, window) => {
  test.each(['heap', 'lmdb'])('migrates each open accumulator once, on %s', async (backend) => {
    const expected = await runWith(releases(), window({}), [...salesAt(0), ...salesAt(10)], { drain: true });
    const start = releases(backend);
    await runWith(start, window({}), salesAt(0));
    const seen = [];
    const migrate = (total, version) => (seen.push([typeof total, version]), { total });
    await runWith(start, window({ aggregate: boxed, version: 3, migrate }), []);
    expect(
      await runWith(start, window({ aggregate: boxed, version: 3, migrate }), salesAt(10), { drain: true }),
    ).toEqual(expected);
    expect(seen).toEqual(expected.map(() => ['number', 1]));
  });

  test('refuses a version that it cannot reach, and loses nothing by it', async () => {
    const start = releases();
    await runWith(start, window({ version: 2 }), salesAt(0));
    for (const [options, code] of [
      [{ version: 1 }, 'STATE_INCOMPATIBLE'],
      [{ version: 3 }, 'STATE_INCOMPATIBLE'],
      [{ version: 3, migrate: (total) => (total === 1 ? undefined : total) }, 'MIGRATION_FAILED'],
    ])
      expect(await refusal(start(window(options)))).toMatchObject({ code, message: expect.stringContaining('"w"') });
    const expected = await runWith(releases(), window({}), salesAt(0), { drain: true });
    expect(await runWith(start, window({ version: 2 }), [], { drain: true })).toEqual(expected);
    expect(() => window({ version: 0 })).toThrow('version of');
    expect(() => window({ migrate: 'later' })).toThrow('migrate');
  });
});

test.each([
  ['tumbling', { size: 50 }, 'size has changed from 100 ms to 50 ms'],
  ['tumbling', { offset: 10 }, 'offset has changed'],
  ['tumbling', { time: 'processing' }, 'time has changed from "event" to "processing"'],
  ['sliding', { slide: 25 }, 'slide has changed'],
  ['session', { gap: 10 }, 'gap has changed'],
])('refuses a change of a %s window to %j while one is open, and allows it after', async (kind, change, words) => {
  const start = releases(kind === 'sliding' ? 'lmdb' : 'heap');
  await runWith(start, KINDS[kind]({}), salesAt(0));
  const error = await refusal(start(KINDS[kind](change)));
  expect(error).toMatchObject({ code: 'STATE_INCOMPATIBLE', message: expect.stringContaining(words) });
  expect(error.message).toContain('stop({ drain: true })');
  expect(await runWith(start, KINDS[kind]({}), [], { drain: true })).not.toEqual([]);
  await runWith(start, KINDS[kind](change), salesAt(1000));
  expect((await refusal(start(KINDS[kind]({})))).code).toBe('STATE_INCOMPATIBLE');
});

test('names the two kinds when a tumbling window has become a sliding one', async () => {
  const start = releases();
  await runWith(start, KINDS.tumbling({}), salesAt(0));
  expect((await refusal(start(KINDS.sliding({})))).message).toContain('from a tumbling window to a sliding one');
});

test('takes the same settings in other words, another allowedLateness, and a new name', async () => {
  const start = releases();
  await runWith(start, KINDS.tumbling({ size: 1000, offset: -300 }), [{ at: 0, n: 1 }]);
  const same = KINDS.tumbling({ size: '1s', offset: 1700, time: 'event', allowedLateness: 5 });
  await runWith(start, same, [{ at: 1, n: 1 }]);
  const renamed = KINDS.tumbling({ name: 'other' });
  expect(await runWith(start, renamed, [{ at: 2, n: 5 }], { drain: true }, { allowDroppedState: true })).toEqual([
    'a 0 100 5',
  ]);
});

describe('a sliding window with panes', () => {
  const sliding = (aggregate, options) => KINDS.sliding({ size: 250, aggregate, ...options });
  const paned = { ...sum, anyOrder: true };
  const unmerged = { ...sum, merge: undefined };

  test('takes merge under open windows, and refuses to lose it', async () => {
    const expected = await runWith(releases(), sliding(sum), [...salesAt(0), ...salesAt(10)], { drain: true });
    const start = releases();
    await runWith(start, sliding(unmerged), salesAt(0));
    await runWith(start, sliding(paned), salesAt(10));
    expect((await refusal(start(sliding(unmerged)))).message).toContain('its merge has changed');
    expect(await runWith(start, sliding(sum), [], { drain: true })).toEqual(expected);
    await runWith(start, sliding(unmerged), []);
  });

  test('migrates its panes, and what it has merged of them', async () => {
    const records = [...salesAt(0), { key: 'clock', at: 10_260, n: 0 }];
    const expected = await runWith(releases(), sliding(sum), records, { drain: true });
    const start = releases();
    const first = await runWith(start, sliding(paned), records);
    const next = sliding({ ...boxed, anyOrder: true }, { version: 2, migrate: (total) => ({ total }) });
    expect(first).not.toEqual([]);
    expect([...first, ...(await runWith(start, next, [], { drain: true }))].sort()).toEqual(expected);
  });
});

test('refuses another unit or zone under an open calendar window, and takes another name of the zone', async () => {
  const daily = (options) => calendarWindow({ name: 'w', aggregate: sum, unit: 'day', ...options });
  const start = releases();
  await runWith(start, daily({}), [{ at: 0, n: 1 }]);
  expect((await refusal(start(daily({ unit: 'week' })))).message).toContain('unit has changed from "day" to "week"');
  expect((await refusal(start(daily({ timeZone: 'Asia/Tokyo' })))).message).toContain('timeZone has changed');
  expect(await runWith(start, daily({ timeZone: 'etc/utc' }), [{ at: 1, n: 2 }], { drain: true })).toEqual([
    'a 0 86400000 3',
  ]);
});

test.each(Object.keys(KINDS))('earlyEvery comes and goes under open %s windows, and keeps none open', async (kind) => {
  const window = KINDS[kind];
  const expected = await runWith(releases(), window({}), [...salesAt(0), ...salesAt(10)], { drain: true });
  const start = releases();
  await runWith(start, window({}), salesAt(0));
  await runWith(start, window({ earlyEvery: '1h' }), salesAt(10));
  expect(await runWith(start, window({}), [], { drain: true })).toEqual(expected);
  const changed = window({ time: 'processing' });
  const system = await start(changed);
  await system.advanceClock('2h');
  expect(system.collected(changed.outputs.early)).toEqual([]);
  expect((await system.metrics()).actors.w).toMatchObject({ keys: 0, timers: 0, deadLetters: 0 });
});

test.each([
  ['killed-1-checkpoint', { tumbling: { size: 7000 } }, 'heap'],
  ['killed-1-checkpoint', { sliding: { time: 'processing' } }, 'heap'],
  ['killed-1-checkpoint', { session: { gap: 4000 } }, 'lmdb'],
  ['killed-2-checkpoint', { tumbling: { size: 5000 } }, 'heap'],
])('refuses %s with the change %j, and changes nothing on disk', async (fixture, changes, backend) => {
  const copy = newFolder();
  cpSync(join(import.meta.dirname, '../../checkpoint/fixtures', fixture), copy, { recursive: true });
  const before = fingerprint(copy);
  const args = { out: join(copy, 'out'), changes: JSON.stringify(changes) };
  const error = await refusal(launch({ dir: join(copy, 'state'), backend, args }, killedApp));
  expect(error).toMatchObject({
    code: 'STATE_INCOMPATIBLE',
    message: expect.stringContaining(`"${Object.keys(changes)[0]}"`),
  });
  expect(fingerprint(copy)).toEqual(before);
});

describe.each(['heap', 'lmdb'])('stored timers on %s', (backend) => {
  const fired = [];
  const plain = { name: 'w', state: { n: valueState() }, receive() {} };
  const timed = defineActor({
    ...plain,
    receive({ at, n }, { state, timers }) {
      state.n.update(n);
      timers.registerEventTime(at, 'tag');
    },
    onTimer: ({ timestamp }) => void fired.push(timestamp),
  });

  test('are refused without an onTimer, unless they may be dropped', async () => {
    const start = releases(backend);
    await runWith(start, timed, salesAt(0));
    expect(await refusal(start(defineActor(plain)))).toMatchObject({
      code: 'STATE_DROPPED',
      message: expect.stringContaining('onTimer'),
    });
    await runWith(start, defineActor(plain), [], {}, { allowDroppedState: true });
    await runWith(start, defineActor(plain), []);
    const system = await start(timed);
    expect(await system.state(timed, 'k1')).toEqual({ n: 10 });
    await system.stop({ drain: true });
    expect(fired).toEqual([]);
  });

  test('need no onTimer if they only hold mail for its turn', async () => {
    const start = releases(backend);
    const got = [];
    const ordered = defineActor({ name: 'w', order: 'event-time', receive: ({ n }) => void got.push(n) });
    await runWith(start, ordered, salesAt(0));
    await runWith(start, ordered, []);
    await runWith(start, ordered, [], { drain: true }, { allowDroppedState: true });
    expect(got).toHaveLength(10);
  });
});
