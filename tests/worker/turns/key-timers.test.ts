import fc from 'fast-check';
import {
  type Context,
  deadLetters,
  defineActor,
  from,
  input,
  listState,
  mapState,
  operatorListState,
  output,
  type Timer,
  valueState,
} from 'keyloom';
import { describe, expect, test } from 'vitest';
import { deployment, SETUPS } from '../../host/deployment.js';
import { keyloomError, simulate } from '../../host/systems.js';

const state = {
  value: valueState({ default: { visits: 0 } }),
  list: listState<number>(),
  map: mapState<string, number>({ ttl: '1h' }),
  shared: operatorListState<number>(),
};
type Ctx = Context<typeof state, { fired: ReturnType<typeof output<[string | undefined, number]>> }>;

function clockwork(async: boolean, onTimer: (timer: Timer, ctx: Ctx) => void = () => {}) {
  const scripts: ((ctx: Ctx) => unknown)[] = [];
  const actor = defineActor({
    name: 'clockwork',
    async,
    state,
    outputs: { fired: output<[string | undefined, number]>() },
    receive: (script: number, ctx) => scripts[script](ctx),
    onTimer(timer, ctx) {
      ctx.out.fired.emit([timer.tag, timer.timestamp]);
      onTimer(timer, ctx);
    },
  });
  return { actor, turn: (script: (ctx: Ctx) => unknown) => scripts.push(script) - 1 };
}

describe.for(SETUPS)('on $backend, async: $async', ({ backend, async }) => {
  test('a repeating timer goes on after a turn that fails, a crash and a rescale, and fires missed ticks once', async () => {
    const { actor, turn } = clockwork(async, ({ timestamp }) => {
      if (timestamp === 20) throw new Error('down');
    });
    const system = await simulate({ actors: [actor] }, { backend });
    await system.ask(
      actor,
      'k',
      turn(({ timers }) => timers.repeat('tick', 10)),
    );
    for (const ms of [10, 10, 10]) await system.advanceClock(ms);
    await system.checkpoint();
    await system.crash({ threads: 3 });
    await system.advanceClock(35);
    await system.rescale(1);
    await system.advanceClock(5);
    expect(system.collected(actor.outputs.fired).map(([, at]) => at)).toEqual([10, 30, 40, 70]);
    expect(system.collected(deadLetters)).toMatchObject([
      { message: { timestamp: 20, domain: 'processing', tag: 'tick' } },
    ]);
  });

  test('a tick sees its next one, and can cancel it or change its interval', async () => {
    const seen: Timer[][] = [];
    const { actor, turn } = clockwork(async, ({ timestamp }, { timers }) => {
      seen.push(timers.list());
      if (timestamp === 10) timers.repeat('tick', 3);
      else timers.cancel('tick');
    });
    const system = await simulate({ actors: [actor] }, { backend });
    system.send(
      actor,
      'k',
      turn(({ timers }) => timers.repeat('tick', 10)),
    );
    for (const ms of [10, 3, 100]) await system.advanceClock(ms);
    expect(seen).toEqual([20, 16].map((timestamp) => [{ timestamp, domain: 'processing', tag: 'tick' }]));
    expect((await system.metrics()).actors.clockwork).toMatchObject({ keys: 0, timers: 0 });
  });

  test("clear removes all of the key and nothing else, unless the turn then fails, and the turn's later writes stay", async () => {
    const { actor, turn } = clockwork(async);
    const system = await simulate({ actors: [actor] }, { backend });
    const fill = turn(({ state, timers }) => {
      state.value.update({ visits: 1 });
      state.list.add(1);
      state.map.put('a', 1);
      state.shared.update([7]);
      timers.repeat('tick', 10);
      timers.registerEventTime(5);
    });
    for (const key of ['gone', 'failed', 'rewritten']) await system.ask(actor, key, fill);
    const cleared = turn(({ clear, timers, state }) => (clear(), [timers.list(), state.shared.get()]));
    expect(await system.ask(actor, 'gone', cleared)).toEqual([[], [7]]);
    await expect(
      system.ask(
        actor,
        'failed',
        turn(({ clear }) => (clear(), JSON.parse('{'))),
      ),
    ).rejects.toThrow();
    await system.ask(
      actor,
      'rewritten',
      turn(({ clear, state }) => (clear(), state.list.add(2))),
    );
    await system.crash();
    expect(await system.state(actor, 'failed')).toEqual({ value: { visits: 1 }, list: [1], map: new Map([['a', 1]]) });
    expect(await system.state(actor, 'rewritten')).toEqual({ value: { visits: 0 }, list: [2], map: new Map() });
    expect((await system.metrics()).actors.clockwork).toMatchObject({ keys: 2, timers: 2 });
  });

  test('timers agree with a plain list, whatever turns do to them', async () => {
    const tag = fc.constantFrom('a', 'b', '');
    const call = fc.tuple(
      fc.constantFrom('set', 'delete', 'repeat', 'cancel', 'clear'),
      tag,
      fc.integer({ min: 1, max: 6 }),
    );
    const step = fc.oneof(
      fc.record({ calls: fc.array(call, { maxLength: 5 }), fails: fc.boolean() }),
      fc.integer({ min: 1, max: 9 }),
    );
    const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 20 }), async (steps) => {
      const { actor, turn } = clockwork(async);
      const system = await deployment({ backend, threads: 1 }).run({ actors: [actor] });
      let model: { tag: string; at: number; every?: number }[] = [];
      const fired: string[] = [];
      let now = 0;
      for (const step of steps) {
        if (typeof step === 'number') {
          now += step;
          fired.push(...model.filter(({ at }) => at <= now).map(({ tag, at }) => `${tag},${at}`));
          model = model.filter(({ at, every }) => at > now || every);
          for (const timer of model) while (timer.at <= now) timer.at += timer.every!;
          await system.advanceClock(step);
          continue;
        }
        let next = model;
        let listed: Timer[] = [];
        for (const [what, tag, ms] of step.calls) {
          const others = next.filter((timer) => timer.tag !== tag || timer.at !== now + ms || timer.every);
          if (what === 'set') next = [...others, { tag, at: now + ms }];
          else if (what === 'delete') next = others;
          else if (what === 'cancel') next = next.filter((timer) => timer.tag !== tag);
          else if (what === 'clear') next = [];
          else if (!next.some((timer) => timer.tag === tag && timer.every === ms))
            next = [...next.filter((timer) => timer.tag !== tag || !timer.every), { tag, at: now + ms, every: ms }];
        }
        const script = ({ timers, clear }: Ctx) => {
          for (const [what, tag, ms] of step.calls) {
            if (what === 'set') timers.registerProcessingTime(now + ms, tag);
            else if (what === 'delete') timers.deleteProcessingTime(now + ms, tag);
            else if (what === 'clear') clear();
            else timers[what](tag, ms);
          }
          listed = timers.list();
          if (step.fails) throw new Error('undone');
        };
        await system.ask(actor, 'k', turn(script)).catch(() => {});
        const sorted = next.toSorted((a, b) => a.at - b.at || a.tag.localeCompare(b.tag));
        expect(listed).toEqual(sorted.map(({ tag, at }) => ({ timestamp: at, domain: 'processing', tag })));
        if (!step.fails) model = next;
      }
      expect(system.collected(actor.outputs.fired).map(String).sort()).toEqual(fired.sort());
      await system.kill();
    });
    await fc.assert(property, { seed: 17, numRuns: backend === 'heap' ? 12 : 2 });
  });
});

test('list and clear leave the mail alone that waits for the watermark', async () => {
  const events = input<number>('events');
  const actor = defineActor({
    name: 'ordered',
    order: 'event-time',
    outputs: { seen: output<unknown>() },
    receive(at: number, { out, timers, clear }) {
      out.seen.emit([at, timers.list()]);
      clear();
    },
  });
  const system = await simulate({
    flows: [
      from(events)
        .eventTime((at) => at, { outOfOrder: 100 })
        .keyBy(() => 'k')
        .to(actor),
    ],
  });
  for (const at of [2, 1]) system.push(events, at);
  await system.stop({ drain: true });
  expect(system.collected(actor.outputs.seen)).toEqual([
    [1, []],
    [2, []],
  ]);
});

test('repeat and cancel refuse bad arguments, and an actor without onTimer', async () => {
  const { actor, turn } = clockwork(false);
  const deaf = defineActor({ name: 'deaf', receive: (_: null, { timers }) => timers.repeat('tick', 1) });
  const system = await simulate({ actors: [actor, deaf] });
  const refuses = (script: (ctx: Ctx) => unknown, code: string) =>
    expect(system.ask(actor, 'k', turn(script))).rejects.toEqual(keyloomError(code));
  await refuses(({ timers }) => timers.repeat('tick', 0), 'BAD_DURATION');
  await refuses(({ timers }) => timers.repeat('x'.repeat(513), 1), 'LIMIT_EXCEEDED');
  await refuses(({ timers }) => timers.cancel(undefined as never), 'BAD_OPTION');
  await refuses(({ timers }) => timers.registerEventTime(1, '\uffffevery 1 tick'), 'BAD_OPTION');
  await expect(system.ask(deaf, 'k', null)).rejects.toEqual(keyloomError('NO_HANDLER'));
});
