/** A durable ask that finds the system idle starts its own checkpoint, before there is a reply. */
import { defineActor, valueState } from 'keyloom';
import { expect, test } from 'vitest';
import { range, simulate } from './drive.js';
import { rig } from './rig.js';

async function counterRig(isAsync = false) {
  const seen = { cutsBeforeTurn: [], checkpoints: [] };
  const counter = defineActor({
    name: 'counter',
    async: isAsync,
    state: { count: valueState({ default: 0 }) },
    receive(by, { state }) {
      seen.cutsBeforeTurn.push(cuts());
      state.count.update(state.count.value() + by);
      return state.count.value();
    },
  });
  const rigged = rig({ actors: [counter] }, { threads: 2 });
  await rigged.system.start();
  await rigged.rest();
  const epoch = () => rigged.system.supervisor.run.port.mesh.cutSignal.epoch;
  const first = epoch();
  const cuts = () => epoch() - first;
  rigged.system.on('checkpoint', ({ inFlightMessages }) => seen.checkpoints.push(inFlightMessages));
  return { ...rigged, counter, seen, cuts };
}

test('the checkpoint of a lone ask is begun before its turn, and holds that turn', async () => {
  const { system, counter, seen, rest } = await counterRig();
  for (const key of ['a', 'b', 'c', 'd']) {
    expect(await system.ask(counter, key, 1)).toBe(1);
    await rest();
  }
  expect(seen).toMatchObject({ cutsBeforeTurn: [1, 2, 3, 4], checkpoints: [0, 0, 0, 0] });
});

test('an ask to an async actor, whose turn would miss such a cut, still costs one checkpoint', async () => {
  const { system, counter, seen, rest } = await counterRig(true);
  await system.ask(counter, 'a', 1);
  await rest();
  expect(seen).toMatchObject({ cutsBeforeTurn: [0], checkpoints: [0] });
});

test('asks that are made together, or that are not durable, begin no checkpoint ahead of their turns', async () => {
  const { system, counter, seen, rest } = await counterRig();
  await system.ask(counter, 'a', 1, { durable: false });
  await rest();
  await Promise.all([system.ask(counter, 'a', 1), system.ask(counter, 'a', 1)]);
  expect(seen).toMatchObject({ cutsBeforeTurn: [0, 0, 0] });
});

test('an ask that follows a reply at once does not cut ahead of the calls that are made with it', async () => {
  const { system, counter, rest, cuts } = await counterRig();
  await system.ask(counter, 'a', 1);
  const reply = system.ask(counter, 'a', 1);
  for (let hops = 0; hops < 10; hops++) await Promise.resolve();
  expect(cuts()).toBe(1);
  expect(await reply).toBe(2);
  await rest();
  expect(cuts()).toBe(2);
});

test('a lone ask has no reply while its checkpoint fails', async () => {
  const { system, platform, counter, outcomeOf } = await counterRig();
  platform.disk.failureRate = 1;
  const reply = system.ask(counter, 'a', 1);
  expect(await outcomeOf(reply)).toBe('pending');
  platform.disk.failureRate = 0;
  platform.clock.advance(1000);
  expect(await outcomeOf(reply)).toBe(1);
});

test.for(range(5))(
  'a lone ask that was answered outlives a crash with all that it sent, once, seed %i',
  async (seed) => {
    const relay = defineActor({
      name: 'relay',
      state: { turns: valueState({ default: 0 }) },
      receive(hops, { state, send }) {
        state.turns.update(state.turns.value() + 1);
        if (hops > 0) send(relay, hops - 1, hops - 1);
        return state.turns.value();
      },
    });
    const system = await simulate({ actors: [relay] }, { seed, threads: 3, dir: 'state' });
    for (const round of range(12)) {
      await system.settle();
      expect(await system.ask(relay, 4, 4)).toBe(round + 1);
      if ((round + seed) % 3 === 0) await system.crash();
    }
    await system.settle();
    for (const key of range(5)) expect(await system.state(relay, key)).toEqual({ turns: 12 });
  },
);
