import {
  aggregates,
  aggregatingState,
  deadLetters,
  defineActor,
  listState,
  mapState,
  operatorListState,
  reducingState,
  valueState,
} from 'keyloom';
import { describe, expect, test } from 'vitest';
import { gate } from '../checkpoint/rig.js';
import { all, deployment, SETUPS } from './deployment.js';
import { keyloomError, range, simulate } from './systems.js';

const account = (async: boolean, options: object = {}) =>
  defineActor({
    name: 'account',
    async,
    state: {
      value: valueState({ default: 0 }),
      list: listState<number>({ maxLength: 3 }),
      map: mapState<string, number>({ ttl: 100 }),
      max: reducingState<number>(Math.max),
      count: aggregatingState(aggregates.count<number>()),
      shared: operatorListState<number>(),
    },
    receive(n: number, { state, timers }) {
      if (n < 0) throw new Error('negative');
      state.value.update(state.value.value() + n);
      state.list.add(n);
      state.map.put(`n${n}`, n);
      state.max.add(n);
      state.count.add(n);
      timers.repeat('tick', '1h');
    },
    onTimer() {},
    ...options,
  });
const EMPTY = { value: 0, list: [], map: new Map(), max: undefined, count: undefined };

describe.for(SETUPS)('on $backend, async: $async', ({ backend, async }) => {
  test('setState replaces the given states, between the messages around it, and is durable when it resolves', async () => {
    const actor = account(async);
    const system = await simulate({ actors: [actor] }, { backend });
    system.send(actor, 'k', 9);
    const set = system.setState(actor, 'k', { list: [1, 2, 3, 4], map: new Map([['a', 1]]), max: 2, count: undefined });
    system.send(actor, 'k', 1);
    await set;
    await system.setState(actor, 'new', { value: 5 });
    await system.crash({ threads: 3 });
    const map = new Map([
      ['a', 1],
      ['n1', 1],
    ]);
    expect(await system.state(actor, 'k')).toEqual({ value: 10, list: [3, 4, 1], map, max: 2, count: 1 });
    expect(await system.state(actor, 'new')).toEqual({ ...EMPTY, value: 5 });
    await system.advanceClock(100);
    expect((await system.state(actor, 'k')).map.size).toBe(0);
  });

  test("delete removes the key's state, timers and earlier letters, and is durable when it resolves", async () => {
    const actor = account(async);
    const system = await simulate({ actors: [actor] }, { backend });
    for (const key of ['gone', 'stays']) for (const n of [1, -1]) system.send(actor, key, n);
    const deleted = system.delete(actor, 'gone');
    system.send(actor, 'gone', -2);
    await Promise.all([deleted, system.delete(actor, 'never seen'), system.settle()]);
    await system.checkpoint();
    await system.crash();
    expect(await system.state(actor, 'gone')).toEqual(EMPTY);
    expect((await system.metrics()).actors.account).toMatchObject({ keys: 1, timers: 1 });
    const letters = await all(system.deadLetters());
    expect(letters.map(({ key, message }) => `${key} ${message}`).sort()).toEqual(['gone -2', 'stays -1']);
  });

  test('both take effect once and in order while threads die and rescale', async () => {
    const actor = account(async);
    const { run, platform } = deployment({ backend }, 3);
    const system = await run({ actors: [actor] });
    const calls = [];
    for (const key of range(9)) {
      system.send(actor, key, 1);
      calls.push(key % 2 ? system.delete(actor, key) : system.setState(actor, key, { value: 100 }));
      system.send(actor, key, 2);
      if (key % 3 === 0) await system.state(actor, key);
      if (key === 3) platform.killRandomThread();
      if (key === 7) calls.push(system.rescale(3));
    }
    await Promise.all(calls);
    for (const key of range(9)) expect((await system.state(actor, key)).value).toBe(key % 2 ? 2 : 102);
  });
});

test('a setState that waits behind a pending turn is in the checkpoint, and follows a rename', async () => {
  const { run } = deployment();
  const before = defineActor({
    name: 'a',
    state: { old: valueState<number>() },
    receive: async () => void (await gate().passed),
  });
  const first = await run({ actors: [before] });
  first.send(before, 'k', undefined);
  first.setState(before, 'k', { old: 1 }).catch(() => {});
  await first.checkpoint();
  await first.kill();
  const after = defineActor({ name: 'a', state: { fresh: valueState<number>({ renamedFrom: 'old' }) }, receive() {} });
  expect(await (await run({ actors: [after] })).state(after, 'k')).toEqual({ fresh: 1 });
});

test("a setState that is refused changes nothing, and does not stop an actor with onError: 'fail'", async () => {
  const actor = account(false, { onError: 'fail' });
  const system = await simulate({ actors: [actor] });
  const refuses = (state: object, code: string, text: string) =>
    expect(system.setState(actor, 'k', { value: 1, ...state })).rejects.toEqual(keyloomError(code, text));
  await refuses({ valeu: 1 }, 'BAD_OPTION', 'It has: value, list, map, max, count.');
  await refuses({ shared: [1] }, 'BAD_OPTION', 'no keyed state "shared"');
  await refuses({ count: 3 }, 'BAD_OPTION', 'undefined');
  await refuses({ list: 'abc' }, 'BAD_OPTION', 'an array');
  await refuses({ map: { a: 1 } }, 'BAD_OPTION', 'a Map');
  await refuses({ max: () => {} }, 'NOT_STORABLE', 'max');
  await refuses({ map: new Map([['k'.repeat(513), 1]]) }, 'LIMIT_EXCEEDED', '512');
  await expect(system.delete(actor, null as never)).rejects.toEqual(keyloomError('BAD_KEY'));
  expect([await system.state(actor, 'k'), system.collected(deadLetters)]).toEqual([EMPTY, []]);
  await system.stop();
  await expect(system.delete(actor, 'k')).rejects.toEqual(keyloomError('STOPPED'));
  expect(() => account(false, { commands: { '(delete)'() {} } })).toThrow(keyloomError('BAD_OPTION', '(delete)'));
});
