import {
  aggregates,
  broadcastState,
  defineActor,
  defineSource,
  from,
  input,
  listState,
  mapState,
  operatorListState,
  output,
  tumblingWindow,
  valueState,
} from 'keyloom';
import { describe, expect, test } from 'vitest';
import { BACKENDS, deployment } from '../../host/deployment.js';
import { keyloomError, range } from '../../host/systems.js';

const never = () => new Promise<never>(() => {});

describe.for(BACKENDS)('on %s', (backend) => {
  test('states follow their new names, also when that reorders them or migrates them, and again at later starts', async () => {
    const { run } = deployment({ backend });
    const before = defineActor({
      name: 'cart',
      state: { a: valueState<number>(), b: listState<number>({ ttl: '1h' }), c: mapState<string, number>() },
      receive: (n: number, { state }) => void [state.a.update(n), state.b.add(n), state.c.put('n', n)],
    });
    const first = await run({ actors: [before] });
    for (const n of range(20)) first.send(before, n, n);
    await first.stop();

    const state = {
      z: valueState({ renamedFrom: 'a', version: 2, migrate: String }),
      y: listState<number>({ renamedFrom: 'b', ttl: '1h' }),
      c: mapState<string, number>(),
    };
    const after = defineActor({ name: 'cart', state, receive() {} });
    for (const threads of [3, 1]) {
      const system = await run({ actors: [after] }, { threads });
      for (const n of range(20))
        expect(await system.state(after, n)).toEqual({ z: `${n}`, y: [n], c: new Map([['n', n]]) });
      await system.kill();
    }
  });

  test('an actor takes along its timers, thread state, watermark and mail in flight', async () => {
    const { run, platform } = deployment({ backend });
    const events = input<number>('events');
    const version = (names: { name: string; renamedFrom?: string }, hangs: boolean) => {
      const actor = defineActor({
        ...names,
        state: { log: operatorListState<string>({ redistribute: 'union' }), rules: broadcastState<string, number>() },
        outputs: { seen: output<unknown>() },
        receive(at: number, { state, timers }) {
          state.log.add(`at ${at}`);
          timers.registerProcessingTime(1000, 'later');
        },
        commands: {
          async look(_: null, { state, out, watermark }) {
            if (hangs) await never();
            out.seen.emit([state.log.get(), state.rules.get('limit'), watermark]);
          },
        },
        onTimer: ({ tag }, { out }) => out.seen.emit(tag),
        onBroadcast: (limit: number, { state }) => state.rules.put('limit', limit),
      });
      return {
        actor,
        app: {
          flows: [
            from(events)
              .eventTime((at) => at)
              .keyBy(() => 'k')
              .to(actor),
          ],
        },
      };
    };
    const old = version({ name: 'purchase' }, true);
    const first = await run(old.app);
    first.broadcast(old.actor, 5);
    first.push(events, 100);
    await first.settle();
    first.send(old.actor.commands.look, 'k', null);
    await first.checkpoint();
    await first.kill();

    const { actor, app } = version({ name: 'order', renamedFrom: 'purchase' }, false);
    const system = await run(app, { threads: 3 });
    await platform.scheduler.idle();
    await system.advanceClock(1000);
    expect(system.collected(actor.outputs.seen)).toEqual([[['at 100'], 5, 99], 'later']);
  });
});

test('a window keeps its open windows, and the flows into it and out of it keep their own watermarks', async () => {
  const { run } = deployment();
  const pushed = input<number>('pushed');
  const lateBy: Record<string, number> = {};
  const version = (suffix: string, records: number[]) => {
    const names = (name: string) => ({ name: name + suffix, renamedFrom: suffix ? name : undefined });
    const read = defineSource({
      name: 'read',
      splits: () => ['only'],
      async *read() {
        yield { records, position: 0 };
        await never();
      },
    });
    // A flow that has seen nothing holds the actor's watermark back, so only that of a record's own flow can make it late.
    const silent = from(input<never>('silent'))
      .eventTime(() => 0)
      .keyBy(() => 'k');
    const judge = defineActor({
      ...names('judge'),
      receive: ([way]: [string, number], ctx) => void (lateBy[way] = ctx.lateBy),
    });
    const relay = defineActor({
      ...names('relay'),
      outputs: { out: output<number>() },
      receive: (at: number, { out }) => out.out.emit(at),
    });
    const count = tumblingWindow({ ...names('count'), size: 1000, aggregate: aggregates.count<number>() });
    const origins = { pushed, read, emitted: relay.outputs.out };
    const flows = [
      silent.to(judge),
      from(pushed)
        .keyBy(() => 'k')
        .to(relay),
      from(pushed)
        .eventTime((at) => at)
        .keyBy(() => 'k')
        .to(count),
      ...Object.entries(origins).map(([way, origin]) =>
        from(origin)
          .eventTime((at) => at)
          .map((at): [string, number] => [way, at])
          .keyBy(() => 'k')
          .to(judge),
      ),
    ];
    return { count, app: { flows } };
  };
  const play = async (suffix: string, at: number) => {
    const { count, app } = version(suffix, [at]);
    const system = await run(app);
    system.push(pushed, at);
    await system.advanceClock(0);
    await system.stop({ drain: suffix !== '' });
    return system.collected(count.outputs.results);
  };
  expect(await play('', 500)).toEqual([]);
  expect(await play('-2', 400)).toEqual([{ key: 'k', start: 0, end: 1000, value: 2 }]);
  expect(lateBy).toEqual({ pushed: 100, read: 100, emitted: 100 });
});

test('both names in one checkpoint are refused, even with allowDroppedState', async () => {
  const { run } = deployment();
  const actor = (name: string, state = {}, renamedFrom?: string) =>
    defineActor({ name, renamedFrom, state, receive() {} });
  await (await run({ actors: [actor('a', { x: valueState(), y: valueState() }), actor('b')] })).stop();
  await expect(run({ actors: [actor('b', {}, 'a')] }, { allowDroppedState: true })).rejects.toEqual(
    keyloomError('STATE_INCOMPATIBLE', 'actors "a" and "b"'),
  );
  await expect(run({ actors: [actor('a', { y: valueState({ renamedFrom: 'x' }) }), actor('b')] })).rejects.toEqual(
    keyloomError('STATE_INCOMPATIBLE', 'states "x" and "y" of actor "a"'),
  );
});

test('an app in which an old name would stand for two things is refused', async () => {
  const actor = (name: string, renamedFrom?: string) => defineActor({ name, renamedFrom, receive() {} });
  const { run } = deployment();
  await expect(run({ actors: [actor('a'), actor('b', 'a')] })).rejects.toEqual(
    keyloomError('DUPLICATE_NAME', 'still in use'),
  );
  await expect(run({ actors: [actor('b', 'a'), actor('c', 'a')] })).rejects.toEqual(
    keyloomError('DUPLICATE_NAME', 'so is "b"'),
  );
  expect(() => defineActor({ name: 'a', state: { x: valueState({ renamedFrom: 'x' }) }, receive() {} })).toThrow(
    keyloomError('DUPLICATE_NAME'),
  );
  expect(() => actor('a', '')).toThrow(keyloomError('BAD_OPTION', 'renamedFrom'));
});
