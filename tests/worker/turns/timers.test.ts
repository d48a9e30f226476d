import { defineActor, from, input, output, type Timer } from 'keyloom';
import { describe, expect, test } from 'vitest';
import { keyloomError, range, simulate } from '../../host/systems.js';
import { type Ctx, scripted } from '../scripted.js';

interface Step {
  at: number;
  script: number;
}

/** `at` runs a script in a turn with that event time, and `fired` lists the timers so far. */
async function started(onTimer?: (timer: Timer, ctx: Ctx) => void, options = {}) {
  const { actor, turn } = scripted('scripted', (timer, ctx) => {
    ctx.out.first.emit({ key: ctx.key, ...timer });
    onTimer?.(timer, ctx);
  });
  const steps = input<Step>('steps');
  const flow = from(steps)
    .eventTime((step) => step.at)
    .map((step) => step.script)
    .keyBy(() => 'k')
    .to(actor);
  const system = await simulate({ flows: [flow] }, options);
  return {
    system,
    actor,
    turn,
    run: (script: (ctx: Ctx) => unknown, key = 'k') => system.ask(actor, key, turn(script)),
    at: (at: number, script: (ctx: Ctx) => unknown) => system.push(steps, { at, script: turn(script) }),
    watermark: (timestamp: number) => (system.advanceWatermark(steps, timestamp), system.settle()),
    fired: (key?: string) =>
      (system.collected(actor.outputs.first) as (Timer & { key: string })[])
        .filter((timer) => key === undefined || timer.key === key)
        .map(({ timestamp, tag }) => (tag === undefined ? timestamp : `${timestamp} ${tag}`)),
  };
}

describe('timers', () => {
  test('fire when the clock reaches them, and not a millisecond before', async () => {
    const { system, run, fired } = await started(undefined, { now: 1000 });
    await run(({ timers, now }) => timers.registerProcessingTime(now + 50));
    await system.advanceClock(49);
    expect(fired()).toEqual([]);
    await system.advanceClock(1);
    expect(fired()).toEqual([1050]);
  });

  test('fire when the watermark reaches them, before 1970 too, whatever the clock says', async () => {
    const { system, run, watermark, fired } = await started();
    await run(({ timers }) => timers.registerEventTime(-500));
    await system.advanceClock('1d');
    await watermark(-501);
    expect(fired()).toEqual([]);
    await watermark(-500);
    expect(fired()).toEqual([-500]);
  });

  test('fire in timestamp order per key, across jumps of years', async () => {
    const times = [3e11, 7, 64, 4096, 63, 2 ** 30, 8.64e15, 2 ** 30 - 1, -8.64e15, 1e12];
    const { run, watermark, fired } = await started();
    for (const key of 'abcde') await run(({ timers }) => times.forEach((at) => timers.registerEventTime(at)), key);
    await watermark(8.64e15);
    for (const key of 'abcde') expect(fired(key)).toEqual(times.toSorted((a, b) => a - b));
  });

  test('are one per key, domain, timestamp and tag', async () => {
    const { system, run, watermark, fired } = await started();
    const register = ({ timers }: Ctx) => {
      timers.registerEventTime(5);
      timers.registerEventTime(5, '');
      timers.registerEventTime(5, 'a');
      timers.registerProcessingTime(5);
    };
    await run((ctx) => (register(ctx), register(ctx)));
    await run(register);
    expect((await system.metrics()).actors.scripted.timers).toBe(4);
    await run(({ timers }) => {
      timers.deleteEventTime(5, '');
      timers.deleteEventTime(6);
      timers.deleteProcessingTime(5, 'a');
    });
    await watermark(5);
    await system.advanceClock(5);
    expect(fired().sort()).toEqual([5, 5, '5 a']);
    expect((await system.metrics()).actors.scripted).toMatchObject({ timers: 0, keys: 0 });
  });

  test('that are due together can still delete each other', async () => {
    const { system, run, fired } = await started((_, { timers }) => timers.deleteProcessingTime(2));
    await run(({ timers }) => [1, 2, 3].forEach((at) => timers.registerProcessingTime(at)));
    await system.advanceClock(10);
    expect(fired()).toEqual([1, 3]);
  });

  test('that are set in the past fire without waiting for time to move', async () => {
    const { system, run, watermark, fired } = await started(undefined, { now: 1000 });
    await watermark(100);
    await run(({ timers }) => [90, 20].forEach((at) => timers.registerEventTime(at)));
    await system.settle();
    await run(({ timers }) => [900, 200].forEach((at) => timers.registerProcessingTime(at)));
    await system.settle();
    expect(fired()).toEqual([20, 90, 200, 900]);
  });

  test('are not held up by later ones that are set after one in the past', async () => {
    const { system, run, fired } = await started(undefined, { now: 1000 });
    await run(({ timers }) => [1010, 900, 5000].forEach((at) => timers.registerProcessingTime(at)));
    await system.advanceClock(10);
    expect(fired()).toEqual([900, 1010]);
  });

  test('give their turn a timestamp only in event time', async () => {
    const { system, actor, run, watermark } = await started((_, ctx) => ctx.out.second.emit(ctx.timestamp));
    await run(({ timers }) => (timers.registerEventTime(7), timers.registerProcessingTime(9)));
    await watermark(50);
    await system.advanceClock(50);
    expect(system.collected(actor.outputs.second)).toEqual([7, NaN]);
  });

  test('need an onTimer', async () => {
    const deaf = defineActor({ name: 'deaf', receive: (_, { timers }) => timers.registerEventTime(1) });
    const system = await simulate({ actors: [deaf] });
    await expect(system.ask(deaf, 'k', 0)).rejects.toEqual(keyloomError('NO_HANDLER', '"deaf"', 'onTimer'));
  });

  test.each([
    ['processing', ({ timers }: Ctx) => timers.registerProcessingTime(0)],
    ['event', ({ timers }: Ctx) => timers.registerEventTime(0)],
  ])('of a key that re-arms in %s time starve no other key, watermark, checkpoint or stop', async (_, rearm) => {
    const onTimer = (_timer: Timer, ctx: Ctx) => ctx.key === 'spinner' && rearm(ctx);
    const { system, actor, turn, run, at, watermark, fired } = await started(onTimer, { threads: 1 });
    await watermark(10);
    system.send(actor, 'spinner', turn(rearm));
    expect(await run(({ timers }) => (timers.registerEventTime(20), 'answered'))).toBe('answered');
    at(21, () => {});
    await expect.poll(() => fired('k'), { timeout: 30_000 }).toEqual([20]);
    await system.checkpoint();
    await system.stop({ timeout: '50s' });
    expect(fired('spinner').length).toBeGreaterThanOrEqual(1000);
  });

  test('of a key that re-arms hold settle until it gives up', async () => {
    let left = 2500;
    const { system, actor, turn, fired } = await started(
      (_, { timers }) => --left > 0 && timers.registerProcessingTime(0),
    );
    system.send(
      actor,
      'k',
      turn(({ timers }) => timers.registerProcessingTime(0)),
    );
    await system.settle();
    expect(fired()).toHaveLength(2500);
  });
});

describe('the drain', () => {
  test('fires every event-time timer, and no processing-time timer', async () => {
    const { system, run, fired } = await started();
    await run(({ timers }) => {
      timers.registerEventTime(8.64e15);
      timers.registerEventTime(3);
      timers.registerProcessingTime(4);
    });
    await system.stop({ drain: true });
    expect(fired()).toEqual([3, 8.64e15]);
  });

  test('does not happen in a plain stop', async () => {
    const { system, run, fired } = await started();
    await run(({ timers }) => timers.registerEventTime(3));
    await system.stop();
    expect(fired()).toEqual([]);
  });

  test('follows a timer that re-arms forever until it is past every input timestamp', async () => {
    const { system, at, fired } = await started(({ timestamp }, { timers }) =>
      timers.registerEventTime(timestamp + 10),
    );
    at(0, ({ timers }) => timers.registerEventTime(10));
    at(30, () => {});
    await system.stop({ drain: true });
    expect(fired()).toEqual([10, 20, 30, 40]);
  });

  test('drops a timer that is no later than its setter', async () => {
    const { system, at, fired } = await started((_, { timers }) =>
      [50, 40].forEach((t) => timers.registerEventTime(t)),
    );
    at(50, ({ timers }) => timers.registerEventTime(50));
    await system.stop({ drain: true });
    expect(fired()).toEqual([50]);
  });

  test('ends although timers re-arm through sends', async () => {
    const relay = defineActor({
      name: 'relay',
      outputs: { fired: output<number>() },
      receive: (at: number, { timers }) => timers.registerEventTime(at),
      onTimer({ timestamp }, ctx) {
        ctx.out.fired.emit(timestamp);
        ctx.send(relay, timestamp, timestamp + 10);
      },
    });
    const times = input<number>('times');
    const system = await simulate(
      {
        flows: [
          from(times)
            .eventTime((at) => at)
            .keyBy(String)
            .to(relay),
        ],
      },
      { threads: 1 },
    );
    system.push(times, 5);
    await system.stop({ drain: true });
    expect(system.collected(relay.outputs.fired)).toEqual([5, 15]);
  });

  test('reaches an actor that only sends feed', async () => {
    const { actor, turn } = scripted('alone', ({ timestamp }, { out }) => out.first.emit(timestamp));
    const system = await simulate({ actors: [actor] });
    for (const key of range(4))
      system.send(
        actor,
        key,
        turn(({ timers }) => timers.registerEventTime(key)),
      );
    await system.stop({ drain: true });
    expect(system.collected(actor.outputs.first).sort()).toEqual(range(4));
  });
});
