import { deadLetters, defineActor, output, valueState } from 'keyloom';
import { describe, expect, test } from 'vitest';
import { rig } from '../../checkpoint/rig.js';
import { deployment } from '../deployment.js';
import { keyloomError, range, simulate } from '../systems.js';

const counter = (async = false) =>
  defineActor({
    name: 'counter',
    async,
    state: { count: valueState({ default: 0 }) },
    outputs: { counts: output<{ text: string }>() },
    receive(what: string, { key, state, out, timers, clear }) {
      if (what === 'throw') throw new Error('no');
      state.count.update(state.count.value() + 1);
      out.counts.emit({ text: `${key}:${state.count.value()}` });
      if (what === 'arm') timers.registerProcessingTime(5);
      if (what === 'leave') clear();
    },
    onTimer: (_, { key, out }) => out.counts.emit({ text: `${key}:timer` }),
  });

describe.for([false, true])('async: %s', (async) => {
  test('a subscriber with a key gets what that key emits, from timers and from its last turn too, across a rescale', async () => {
    const actor = counter(async);
    const system = await simulate({ actors: [actor] });
    const heard: Record<string, unknown[]> = { all: [], 7: [], '': [], letters: [] };
    system.subscribe(actor.outputs.counts, ({ text }) => heard.all.push(text));
    const cancel = system.subscribe(actor.outputs.counts, ({ text }) => heard[7].push(text), { key: 7n });
    system.subscribe(actor.outputs.counts, ({ text }) => heard[''].push(text), { key: '' });
    system.subscribe(deadLetters, ({ key }) => heard.letters.push(key), { key: 7 });
    for (const what of ['arm', 'throw']) for (const key of ['', 7, 8]) system.send(actor, key, what);
    await system.rescale(3);
    await system.advanceClock(5);
    await system.ask(actor, 7, 'leave');
    cancel();
    cancel();
    for (const key of ['', 7]) system.send(actor, key, 'count');
    await system.settle();
    expect(heard).toMatchObject({ 7: ['7:1', '7:timer', '7:2'], '': [':1', ':timer', ':2'], letters: ['7'] });
    expect(heard.all).toHaveLength(9);
  });

  test.for(range(4))(
    'a durable subscriber gets each value once and in order while threads die: seed %i',
    async (seed) => {
      const actor = counter(async);
      const { run, platform } = deployment({}, seed);
      const system = await run({ actors: [actor] });
      const heard: string[] = [];
      system.subscribe(actor.outputs.counts, ({ text }) => heard.push(text), { durable: true });
      for (const round of range(12)) {
        for (const key of range(4)) system.send(actor, key, 'count');
        await system.state(actor, 0);
        if (round % 4 === seed) platform.killRandomThread();
      }
      await system.settle();
      for (const key of range(4))
        expect(heard.filter((text) => text.startsWith(`${key}:`))).toEqual(range(12).map((n) => `${key}:${n + 1}`));
    },
  );
});

test('a durable subscriber hears nothing while checkpoints fail, and what it hears survives a crash', async () => {
  const actor = counter();
  const { system, platform, rest } = rig({ actors: [actor] });
  await system.start();
  const [heard, cancelled]: string[][] = [[], []];
  system.subscribe(actor.outputs.counts, ({ text }) => heard.push(text), { durable: true, key: 'a' });
  const cancel = system.subscribe(actor.outputs.counts, ({ text }) => cancelled.push(text), { durable: true });
  platform.disk.failureRate = 1;
  system.send(actor, 'a', 'count');
  await rest();
  expect([heard, system.collected(actor.outputs.counts).length]).toEqual([[], 1]);
  cancel();
  platform.disk.failureRate = 0;
  platform.clock.advance(1000);
  await rest();
  expect([heard, cancelled]).toEqual([['a:1'], []]);
  await system.crash();
  expect(await system.state(actor, 'a')).toEqual({ count: 1 });
});

test('stop waits for durable subscribers, and for what they send', async () => {
  const actor = counter();
  const system = await simulate({ actors: [actor] });
  system.subscribe(actor.outputs.counts, () => system.send(actor, 'echo', 'count'), { durable: true, key: 'a' });
  system.send(actor, 'a', 'count');
  await system.stop();
  expect(system.collected(actor.outputs.counts)).toEqual([{ text: 'a:1' }, { text: 'echo:1' }]);
});

test('subscribe refuses bad options', async () => {
  const system = await simulate({ actors: [counter()] });
  const subscribing = (options: object) => () => system.subscribe(deadLetters, () => {}, options);
  expect(subscribing({ key: null })).toThrow(keyloomError('BAD_KEY'));
  expect(subscribing({ durable: 'yes' })).toThrow(keyloomError('BAD_OPTION', 'durable'));
  expect(subscribing({ keys: ['a'] })).toThrow(keyloomError('BAD_OPTION', 'keys'));
});
