import { deadLetters, defineActor, from, input } from 'keyloom';
import { expect, test } from 'vitest';
import { keyloomError, range, simulate } from '../../host/systems.js';
import { type Ctx, scripted } from '../scripted.js';

const MIB = 2 ** 20;
const nested = (levels: number) => range(levels).reduce<unknown>((inner) => ({ inner }), 1);
const echo = defineActor({ name: 'echo', receive: (message: unknown, { key }) => message ?? key });

async function started() {
  const { actor, turn } = scripted();
  const system = await simulate({ actors: [actor, echo] });
  return { system, actor, turn, run: (script: (ctx: Ctx) => unknown) => system.ask(actor, 'k', turn(script)) };
}

test.each(['k'.repeat(1024), 'é'.repeat(512), '😀'.repeat(256)])(
  'a key may have 1,024 bytes, and no more (%#)',
  async (key) => {
    const { system, run } = await started();
    const error = keyloomError('LIMIT_EXCEEDED', '1,024 bytes');
    expect(() => system.send(echo, `${key}k`, 1)).toThrow(error);
    await expect(system.state(echo, `${key}k`)).rejects.toEqual(error);
    await expect(run((ctx) => ctx.send(echo, `${key}k`, 1))).rejects.toEqual(error);
    expect(await system.ask(echo, key, null)).toBe(key);
  },
);

test.each([undefined, null, NaN, Infinity, {}, true, 'half \ud83d'])('%o is no key', async (key) => {
  const { system, run } = await started();
  expect(() => system.send(echo, key as never, 1)).toThrow(keyloomError('BAD_KEY'));
  await expect(system.ask(echo, key as never, 1)).rejects.toEqual(keyloomError('BAD_KEY'));
  await expect(run((ctx) => ctx.send(echo, key as never, 1))).rejects.toEqual(keyloomError('BAD_KEY'));
  expect(await system.ask(echo, '', null)).toBe('');
});

test('a map key and a timer tag may have 512 bytes, and no more', async () => {
  const { run } = await started();
  const longest = 'é'.repeat(256);
  const error = keyloomError('LIMIT_EXCEEDED', '512 bytes');
  await expect(run(({ state }) => state.map.put(`${longest}k`, 1))).rejects.toEqual(error);
  await expect(run(({ timers }) => timers.registerEventTime(1, `${longest}k`))).rejects.toEqual(error);
  await run(({ state, timers }) => (state.map.put(longest, 1), timers.registerEventTime(1, longest)));
});

test('a message, an emit, a reply and a state entry may not pass 16 MiB', async () => {
  const { system, run } = await started();
  const error = keyloomError('LIMIT_EXCEEDED', '16 MiB');
  const half = Buffer.alloc(9 * MIB);
  for (const tooLarge of [Buffer.alloc(16 * MIB + 1), 'é'.repeat(9 * MIB), { a: half, b: half }, new Array(2 ** 30)]) {
    expect(() => system.send(echo, 'k', tooLarge)).toThrow(error);
    if (Array.isArray(tooLarge)) continue;
    await expect(run(({ out }) => out.first.emit(tooLarge))).rejects.toEqual(error);
    await expect(run(() => tooLarge)).rejects.toEqual(error);
    await expect(run(({ state }) => state.value.update(tooLarge))).rejects.toEqual(error);
  }
  expect(await system.ask(echo, 'k', 'alive')).toBe('alive');
});

test('a value may be nested 256 levels deep, and no deeper', async () => {
  const { system, run } = await started();
  const error = keyloomError('LIMIT_EXCEEDED', '256 levels');
  expect(() => system.send(echo, 'k', nested(257))).toThrow(error);
  expect(() => system.send(echo, 'k', nested(100_000))).toThrow(error);
  await expect(run(({ state }) => state.list.add(nested(257)))).rejects.toEqual(error);
  expect(await system.ask(echo, 'k', nested(256))).toEqual(nested(256));
});

test('the deepest message still makes a dead letter', async () => {
  const failing = defineActor({ name: 'failing', receive: (_: unknown) => JSON.parse('') });
  const system = await simulate({ actors: [failing] });
  system.send(failing, 'k', nested(256));
  await system.settle();
  expect(system.collected(deadLetters)).toMatchObject([{ error: { name: 'SyntaxError' } }]);
});

test('a value that contains itself is refused', async () => {
  const { system } = await started();
  const parent = { children: [] as unknown[] };
  parent.children.push({ parent });
  const error = keyloomError('NOT_STORABLE', 'message.children[0].parent contains itself');
  expect(() => system.send(echo, 'k', parent)).toThrow(error);
});

test('there may be as many threads as key groups, and no more', async () => {
  const error = keyloomError('LIMIT_EXCEEDED', 'keyGroups');
  await expect(simulate({ actors: [echo] }, { keyGroups: 3, threads: 4 })).rejects.toEqual(error);
  const system = await simulate({ actors: [echo] }, { keyGroups: 3, threads: 3 });
  await expect(system.rescale(4)).rejects.toEqual(error);
  expect(await Promise.all(range(20).map((key) => system.ask(echo, key, null)))).toEqual(range(20).map(String));
});

test.each([8.64e15 + 1, -8.64e15 - 1, 1.5, NaN, Infinity, '5'])('%o is no timestamp', async (timestamp) => {
  const times = input<number>('times');
  const { actor, turn } = scripted();
  const system = await simulate({ flows: [from(times).keyBy(String).to(actor)] });
  const error = keyloomError('BAD_TIMESTAMP', 'range of Date');
  expect(() => system.advanceWatermark(times, timestamp as number)).toThrow(error);
  const register = turn(({ timers }) => timers.registerProcessingTime(timestamp as number));
  await expect(system.ask(actor, 'k', register)).rejects.toEqual(error);
});

test('an actor may have 1,000 metrics, and no more', async () => {
  const { run } = await started();
  await run(({ metrics }) => range(1000).forEach((name) => metrics.counter(`${name}`)));
  await expect(run(({ metrics }) => metrics.gauge('more'))).rejects.toEqual(keyloomError('LIMIT_EXCEEDED', '1,000'));
});
