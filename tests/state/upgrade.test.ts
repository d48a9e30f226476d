import { describe, expect, test, vi } from 'vitest';
import * as keyloom from '../../actors/index.js';
import { graphOf } from '../../runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../runtime/testing/simulated-system.js';
import { BACKENDS, range, type Schema, type Work } from './probe.js';

const { aggregatingState, listState, mapState, reducingState, valueState } = keyloom;

/** One simulated disk and clock, on which versions of an app run one after another. `startTest` has only one app. */
function deployment(defaults: object) {
  let app: keyloom.App;
  const build = () => graphOf(app, {}, undefined);
  const platform = new SimulatedPlatform(1, 0, build);

  async function run<S extends Schema>(state: S, options: object = {}) {
    const works: Work<S>[] = [];
    const actor = keyloom.defineActor({
      name: 'account',
      state,
      receive: (n: number, ctx) => works[n](ctx.state, ctx),
    });
    app = keyloom.defineApp(import.meta.url, { actors: [actor] });
    const system = new SimulatedSystem(build(), platform, { dir: 'state', threads: 2, ...defaults, ...options });
    await system.start();
    return {
      system,
      send: (key: string | number, work: Work<S>) => system.send(actor, key, works.push(work) - 1),
      view: (key: string | number) => system.state(actor, key),
      async scan() {
        const views = [];
        for await (const [key, view] of system.scan(actor)) views[Number(key)] = view;
        return views;
      },
    };
  }
  return { run, platform };
}

const five = (options: keyloom.StateOptions<string> = {}) => ({
  value: valueState<string>(options),
  list: listState<string>(options),
  map: mapState<number, string>(options),
  first: reducingState<string>((a) => a, options),
  last: aggregatingState(
    { createAccumulator: () => '', add: (text: string) => text, getResult: (text) => text },
    options,
  ),
});
const fill =
  (text: string, size = 2): Work<ReturnType<typeof five>> =>
  (s) => {
    s.value.update(text);
    range(size).forEach((n) => (s.list.add(text), s.map.put(n, text)));
    s.first.add(text);
    s.last.add(text);
  };
const filled = (text: string, size = 2) => ({
  value: text,
  list: range(size).map(() => text),
  map: new Map(range(size).map((n) => [n, text])),
  first: text,
  last: text,
});
const EMPTY = { value: undefined, list: [], map: new Map(), first: undefined, last: undefined };
const toVersion = (version: number) => ({
  version,
  migrate: (stored: unknown, from: number) => `${stored as string} ${from}>${version}`,
});

describe.each(BACKENDS)('on %s', (_, backend) => {
  /** Sixty keys, the first with collections large enough for rows of their own. */
  async function deployed(options?: keyloom.StateOptions<string>) {
    const { run, platform } = deployment({ ...backend, cacheMb: 0.01 });
    const first = await run(five(options));
    for (const n of range(60)) first.send(n, fill(`k${n}`, n === 0 ? 300 : 2));
    await first.system.stop();
    return { run, platform };
  }
  const everyKey = (suffix: string) => range(60).map((n) => filled(`k${n}${suffix}`, n === 0 ? 300 : 2));

  test('migrate converts each entry of each kind once per upgrade, and may skip versions', async () => {
    const { run } = await deployed();
    await (await run(five(toVersion(2)), { threads: 3 })).system.stop();
    await (await run(five(toVersion(2)))).system.stop();
    const last = await run(five(toVersion(5)), { threads: 1 });
    expect(await last.scan()).toEqual(everyKey(' 1>2 2>5'));
    await last.system.stop();
  });

  test('a crash after an upgrade converts nothing twice', async () => {
    const { run } = await deployed();
    const next = await run(five(toVersion(2)));
    await next.system.crash();
    await next.system.checkpoint();
    await next.system.crash({ threads: 3 });
    expect(await next.scan()).toEqual(everyKey(' 1>2'));
    await next.system.stop();
  });

  test('migrate sees no value that was replaced or has expired, and restarts no countdown', async () => {
    const { run, platform } = deployment(backend);
    const first = await run({ value: valueState<string>({ ttl: 100 }) });
    first.send('expired', (s) => s.value.update('expired'));
    first.send('kept', (s) => s.value.update('replaced'));
    await first.system.checkpoint();
    await first.system.advanceClock(50);
    first.send('kept', (s) => s.value.update('kept'));
    await first.system.stop();
    platform.clock.advance(99);
    const migrate = vi.fn(String);
    const next = await run({ value: valueState({ ttl: 100, version: 2, migrate }) });
    expect([migrate.mock.calls, await next.view('kept')]).toEqual([[['kept', 1]], { value: 'kept' }]);
    await next.system.advanceClock(1);
    expect(await next.view('kept')).toEqual({ value: undefined });
    await next.system.stop();
  });

  test.each([
    ['throws', () => JSON.parse('{') as string, 'JSON'],
    ['returns nothing', () => undefined, 'returned undefined'],
    ['returns a promise', () => Promise.resolve(''), 'romise'],
  ])('a migrate that %s names the actor, state and key, and destroys nothing', async (_, fail, reason) => {
    const { run } = await deployed();
    const migrate = (stored: unknown) => (stored === 'k41' ? fail() : 'converted') as string;
    const starting = run({ ...five(toVersion(2)), map: mapState<number, string>({ version: 2, migrate }) });
    await expect(starting).rejects.toMatchObject({ code: 'MIGRATION_FAILED' });
    await expect(starting).rejects.toThrow(new RegExp(`"map" in actor "account".*key "41".*${reason}`));
    const old = await run(five());
    expect(await old.scan()).toEqual(everyKey(''));
    await old.system.stop();
  });

  test('another kind, a lower version, or a higher one without migrate is refused', async () => {
    const { run } = await deployed(toVersion(2));
    for (const state of [{ ...five(toVersion(2)), value: listState(toVersion(2)) }, five(), five({ version: 3 })]) {
      await expect(run(state)).rejects.toMatchObject({ code: 'STATE_INCOMPATIBLE' });
    }
  });

  test('adding state needs nothing, and removing it needs allowDroppedState', async () => {
    const { run } = await deployed();
    const state = { added: valueState({ default: 0 }), value: five().value };
    await expect(run(state)).rejects.toMatchObject({ code: 'STATE_DROPPED' });
    await (await run(state, { allowDroppedState: true })).system.stop();
    const next = await run({ ...five(), ...state });
    expect(await next.view(0)).toEqual({ ...EMPTY, added: 0, value: 'k0' });
    await next.system.stop();
  });

  test('entries that had no TTL count from the first run that has one', async () => {
    const { run, platform } = await deployed();
    platform.clock.advance(5000);
    await (await run(five({ ttl: 100 }))).system.stop();
    platform.clock.advance(99);
    const next = await run(five({ ttl: 100 }));
    expect(await next.scan()).toEqual(everyKey(''));
    await next.system.advanceClock(1);
    expect([await next.scan(), (await next.system.metrics()).actors.account.keys]).toEqual([[], 0]);
    await next.system.stop();
  });

  test('entries stay for good once their TTL is switched off', async () => {
    const { run } = await deployed({ ttl: 100 });
    const next = await run(five());
    await next.system.advanceClock('1d');
    expect(await next.scan()).toEqual(everyKey(''));
    await next.system.stop();
  });

  test('a changed TTL counts from the original write, and runs on while the process is down', async () => {
    const { run, platform } = await deployed({ ttl: 100 });
    platform.clock.advance(199);
    const next = await run(five({ ttl: 200 }));
    expect(await next.view(1)).toEqual(filled('k1'));
    await next.system.stop();
    platform.clock.advance(1);
    const last = await run(five({ ttl: 200 }));
    expect(await last.view(1)).toEqual(EMPTY);
    await last.system.stop();
  });
});
