import { deadLetters, defineActor, defineSink, from, KeyloomError, valueState } from 'keyloom';
import { describe, expect, test } from 'vitest';
import { keyloomError, range, simulate } from '../../host/systems.js';
import { type Ctx, scripted } from '../scripted.js';

async function started(onTimer?: Parameters<typeof scripted>[1]) {
  const { actor, turn } = scripted('scripted', onTimer);
  const system = await simulate({ actors: [actor] });
  const run = (script: (ctx: Ctx) => unknown, key = 'k') => system.ask(actor, key, turn(script));
  return { system, actor, turn, run };
}

const EMPTY = {
  value: undefined,
  profile: { visits: 0 },
  list: [],
  lastThree: [],
  map: new Map(),
  max: undefined,
  mean: undefined,
};

function writeAll({ state }: Ctx, n: number) {
  state.value.update(n);
  state.profile.update({ visits: n });
  state.list.add(n);
  state.lastThree.addAll([n, n + 1]);
  state.map.put(n, 'set');
  state.max.add(n);
  state.mean.add(n);
}

describe('state', () => {
  test('stays with its key when, within one batch, a key gives up its slot and another takes it', async () => {
    const { system, actor, turn } = await started();
    const set = (value: number) => turn(({ state }) => state.value.update(value));
    const clear = turn(({ state }) => state.value.clear());
    const pairs = range(50).map((pair) => [`old-${pair}`, `new-${pair}`]);
    for (const [old] of pairs) system.send(actor, old, set(1));
    await system.settle();
    for (const [old, fresh] of pairs) {
      system.send(actor, old, clear);
      system.send(actor, fresh, set(2));
      system.send(actor, old, set(3));
    }
    for (const [old, fresh] of pairs) {
      expect([(await system.state(actor, old)).value, (await system.state(actor, fresh)).value]).toEqual([3, 2]);
    }
  });

  test('keeps each of the five kinds from turn to turn', async () => {
    const { system, actor, run } = await started();
    await run((ctx) => writeAll(ctx, 8));
    await run((ctx) => writeAll(ctx, 2));
    expect(await system.state(actor, 'k')).toEqual({
      value: 2,
      profile: { visits: 2 },
      list: [8, 2],
      lastThree: [9, 2, 3],
      map: new Map([
        [8, 'set'],
        [2, 'set'],
      ]),
      max: 8,
      mean: 5,
    });
  });

  test('is private to its actor and key', async () => {
    const [one, other] = [scripted('one'), scripted('other')];
    const system = await simulate({ actors: [one.actor, other.actor] }, { threads: 1 });
    await system.ask(
      one.actor,
      'k',
      one.turn((ctx) => writeAll(ctx, 1)),
    );
    expect(await system.state(one.actor, 'j')).toEqual(EMPTY);
    expect(await system.state(other.actor, 'k')).toEqual(EMPTY);
  });

  test('gives each key its own copy of the default', async () => {
    const { run } = await started();
    for (const key of range(8)) expect(await run(({ state }) => ++state.profile.value().visits, `${key}`)).toBe(1);
  });

  test('stores an object that was changed in place, without update', async () => {
    const { system, actor, run } = await started();
    await run(({ state }) => {
      state.value.update({ n: 1 });
      state.list.add({ n: 1 });
      state.map.put('m', { n: 1 });
    });
    await system.checkpoint();
    await run(({ state }) => {
      for (const object of [state.value.value(), state.list.get()[0], state.map.get('m')]) object.n++;
      state.profile.value().visits++;
    });
    await system.crash();
    expect(await system.state(actor, 'k')).toMatchObject({
      value: { n: 2 },
      list: [{ n: 2 }],
      map: new Map([['m', { n: 2 }]]),
      profile: { visits: 1 },
    });
  });

  test('lets go of a key whose state is all cleared', async () => {
    const { system, actor, run } = await started();
    await run((ctx) => writeAll(ctx, 1));
    expect((await system.metrics()).actors.scripted.keys).toBe(1);
    await run(({ state }) => Object.values(state).forEach((handle) => handle.clear()));
    expect(await system.state(actor, 'k')).toEqual(EMPTY);
    expect((await system.metrics()).actors.scripted.keys).toBe(0);
  });

  test.each([null, undefined])('clears a value that is updated to %s, and refuses it as a list item', async (none) => {
    const { run } = await started();
    await run(({ state }) => state.value.update(1));
    expect(await run(({ state }) => (state.value.update(none), state.value.value()))).toBeUndefined();
    await expect(run(({ state }) => state.list.add(none))).rejects.toEqual(keyloomError('BAD_ITEM'));
    await expect(run(({ state }) => state.list.addAll([1, none]))).rejects.toEqual(keyloomError('BAD_ITEM'));
    await expect(run(({ state }) => state.list.update([none]))).rejects.toEqual(keyloomError('BAD_ITEM'));
  });

  test.each([1, 64, 65, 1000])('replaces a list of %i items, and has it back after a throw', async (length) => {
    const { system, actor, run } = await started();
    await run(({ state }) => state.list.addAll(range(length)));
    const replace = ({ state }: Ctx) => (state.list.add(-1), state.list.update([7, 8]), state.list.add(9));
    await expect(run((ctx) => (replace(ctx), expect.fail('Undone.')))).rejects.toThrow('Undone.');
    expect((await system.state(actor, 'k')).list).toEqual(range(length));
    await run(replace);
    expect((await system.state(actor, 'k')).list).toEqual([7, 8, 9]);
  });

  test('clears a list that is updated to no items', async () => {
    const { system, run } = await started();
    await run(({ state }) => state.list.addAll([1, 2]));
    await run(({ state }) => state.list.update([]));
    expect((await system.metrics()).actors.scripted.keys).toBe(0);
  });

  test("keeps null in a map, and tells 1 from '1' and '__proto__' from nothing", async () => {
    const { system, actor, run } = await started();
    const entries = [
      [1, null],
      ['1', 'text'],
      ['__proto__', 3],
    ] as const;
    expect(await run(({ state }) => state.map.contains('__proto__'), '__proto__')).toBe(false);
    await run(({ state }) => state.map.putAll(entries), '__proto__');
    await system.crash();
    expect((await system.state(actor, '__proto__')).map).toEqual(new Map(entries));
  });
});

describe('a turn that throws', () => {
  test('leaves no write, timer change, emit or send behind', async () => {
    const { system, actor, turn, run } = await started((timer, { out }) => out.second.emit(timer.tag));
    await run((ctx) => {
      writeAll(ctx, 1);
      ctx.timers.registerProcessingTime(10, 'kept');
    });
    const before = await system.state(actor, 'k');
    for (const change of [
      (ctx: Ctx) => writeAll(ctx, 5),
      ({ state }: Ctx) => Object.values(state).forEach((handle) => handle.clear()),
      ({ state }: Ctx) => (state.map.remove(1), state.list.update([7]), state.map.clear(), state.map.put(1, 'new')),
    ]) {
      const failed = run((ctx) => {
        change(ctx);
        ctx.timers.deleteProcessingTime(10, 'kept');
        ctx.timers.registerProcessingTime(5, 'undone');
        ctx.out.first.emit('undone');
        ctx.send(
          actor,
          'other',
          turn((other) => writeAll(other, 9)),
        );
        throw new Error('no');
      });
      await expect(failed).rejects.toThrow('no');
      expect(await system.state(actor, 'k')).toEqual(before);
    }
    await system.advanceClock(10);
    expect(system.collected(actor.outputs.first)).toEqual([]);
    expect(system.collected(actor.outputs.second)).toEqual(['kept']);
    expect(await system.state(actor, 'other')).toEqual(EMPTY);
  });

  test('does not undo a change made in place', async () => {
    const { system, actor, run } = await started();
    await run(({ state }) => state.profile.update({ visits: 1 }));
    const failed = run(({ state }) => {
      state.profile.value().visits = 2;
      throw new Error('no');
    });
    await expect(failed).rejects.toThrow('no');
    expect((await system.state(actor, 'k')).profile).toEqual({ visits: 2 });
  });

  test("rejects an ask with the error's name, message, stack and storable fields, and makes no dead letter", async () => {
    const { system, run } = await started();
    const thrown = Object.assign(new Error('overdrawn'), { name: 'Refused', code: 'E42', at: [1n], retry() {} });
    const error = await run(() => {
      throw thrown;
    }).catch((caught) => caught);
    expect(error).not.toBe(thrown);
    expect(error).toMatchObject({ name: 'Refused', message: 'overdrawn', stack: thrown.stack, code: 'E42', at: [1n] });
    expect(error).not.toHaveProperty('retry');
    await system.settle();
    expect(system.collected(deadLetters)).toEqual([]);
  });

  test.each([null, undefined, 'text', 7, { message: 'plain' }])('survives %j being thrown', async (thrown) => {
    const { run } = await started();
    const failed = run(() => {
      throw thrown;
    });
    await expect(failed).rejects.toBeInstanceOf(Error);
    expect(await run(() => 'alive')).toBe('alive');
  });

  test('makes a dead letter of the message as it was sent, and goes on', async () => {
    const picky = defineActor({
      name: 'picky',
      state: { seen: valueState({ default: 0 }) },
      receive(message: { ok: boolean; note?: string }, { state }) {
        state.seen.update(state.seen.value() + 1);
        message.note = 'changed';
        if (!message.ok) throw new RangeError('not ok');
      },
    });
    const system = await simulate({ actors: [picky] });
    for (const ok of [true, false, true]) system.send(picky, 7, { ok });
    await system.settle();
    const error = { name: 'RangeError', message: 'not ok', stack: expect.stringContaining('turns.test.ts') };
    expect(system.collected(deadLetters)).toEqual([
      { id: expect.any(String), at: 0, kind: 'message', from: 'picky', key: '7', message: { ok: false }, error },
    ]);
    expect(await system.state(picky, 7)).toEqual({ seen: 2 });
    expect((await system.metrics()).actors.picky).toMatchObject({ messages: 3, deadLetters: 1 });
  });

  test('makes a dead letter of a timer, which does not fire again', async () => {
    const { system, run } = await started(() => {
      throw new Error('no');
    });
    await run(({ timers }) => timers.registerProcessingTime(5, 'tag'));
    await system.advanceClock(5);
    await system.advanceClock(5);
    const message = { timestamp: 5, domain: 'processing', tag: 'tag' };
    expect(system.collected(deadLetters)).toMatchObject([{ key: 'k', message }]);
  });

  test('does not go round in circles when the handler of dead letters throws too', async () => {
    const failing = defineActor({
      name: 'failing',
      receive() {
        throw new Error('no');
      },
    });
    const written: unknown[] = [];
    const sink = defineSink({ name: 'sink', open: () => ({ write: (records) => void written.push(...records) }) });
    const flows = [
      from(deadLetters)
        .keyBy(() => 'again')
        .to(failing),
      from(deadLetters).into(sink),
    ];
    const system = await simulate({ flows });
    system.send(failing, 'k', 1);
    await system.settle();
    expect(
      system
        .collected(deadLetters)
        .map(({ key }) => key)
        .sort(),
    ).toEqual(['again', 'k']);
    expect(written).toMatchObject([{ key: 'k', message: 1 }]);
  });
});

describe('a turn', () => {
  test('emits, sends and replies copies, taken at the call', async () => {
    const echo = defineActor({
      name: 'echo',
      state: { got: valueState() },
      receive: (got, { state }) => state.got.update(got),
    });
    const { actor, turn } = scripted();
    const system = await simulate({ actors: [actor, echo] });
    const shared = { items: [1] };
    const script = turn((ctx) => {
      ctx.out.first.emit(shared);
      shared.items.push(2);
      ctx.send(echo, 'k', shared);
      shared.items.push(3);
      return shared;
    });
    const reply = await system.ask(actor, 'k', script);
    shared.items.push(4);
    await system.settle();
    expect(system.collected(actor.outputs.first)).toEqual([{ items: [1] }]);
    expect(await system.state(echo, 'k')).toEqual({ got: { items: [1, 2] } });
    expect(reply).toEqual({ items: [1, 2, 3] });
  });

  test('keeps its outputs apart', async () => {
    const { system, actor, run } = await started();
    await run(({ out }) => (out.first.emit(1), out.second.emit(2), out.first.emit(3)));
    await system.settle();
    expect([system.collected(actor.outputs.first), system.collected(actor.outputs.second)]).toEqual([[1, 3], [2]]);
  });

  test('has no timestamp, lateness or watermark when the host sent its message', async () => {
    const { run } = await started();
    const seen = await run(({ key, timestamp, lateBy, watermark, now }) => [key, timestamp, lateBy, watermark, now]);
    expect(seen).toEqual(['k', NaN, 0, -Infinity, 0]);
  });

  test('goes on after it has caught the refusal of an emit', async () => {
    const { system, actor, run } = await started();
    await run(({ out }) => {
      out.first.emit('before');
      expect(() => out.first.emit({ text: 'x'.repeat(100), bad: Symbol() })).toThrow(KeyloomError);
      out.first.emit('after');
    });
    await system.settle();
    expect(system.collected(actor.outputs.first)).toEqual(['before', 'after']);
  });

  test('is undone when its reply cannot be stored', async () => {
    const { system, actor, run } = await started();
    const failed = run((ctx) => (writeAll(ctx, 1), { callback() {} }));
    await expect(failed).rejects.toEqual(keyloomError('NOT_STORABLE', 'reply.callback'));
    expect(await system.state(actor, 'k')).toEqual(EMPTY);
  });

  test('is told to use async: true when it returns a promise', async () => {
    const { run } = await started();
    await expect(run(() => Promise.reject(new Error('later')))).rejects.toEqual(
      keyloomError('NOT_ASYNC', 'async: true'),
    );
  });

  test('has a context that throws once it is over', async () => {
    const { actor, run } = await started();
    let kept!: Ctx;
    await run((ctx) => void (kept = ctx));
    for (const use of [
      () => kept.key,
      () => kept.now,
      () => kept.state.value.value(),
      () => kept.state.value.update(1),
      () => kept.state.list.add(1),
      () => kept.state.map.get(1),
      () => kept.state.max.add(1),
      () => kept.state.mean.get(),
      () => kept.out.first.emit(1),
      () => kept.send(actor, 'k', 0),
      () => kept.timers.registerEventTime(1),
    ]) {
      expect(use, String(use)).toThrow(keyloomError('CONTEXT_EXPIRED'));
    }
  });
});
