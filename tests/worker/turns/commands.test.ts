import { describe, expect, expectTypeOf, it } from 'vitest';
import {
  type ContextOf,
  deadLetters,
  defineActor,
  from,
  input,
  listState,
  type Recipient,
} from '../../../actors/index.js';
import { Gates } from '../async/gates.js';
import { deployment } from '../deployment.js';

const state = { log: listState<string>() };
const noHandler = (text: string) =>
  expect.objectContaining({ code: 'NO_HANDLER', message: expect.stringContaining(text) });

describe.each([false, true])('commands of an actor with async: %s', (isAsync) => {
  const logger = (order: 'arrival' | 'event-time' = 'arrival') =>
    defineActor({
      name: 'logger',
      async: isAsync,
      order,
      state,
      receive: (flag: boolean, ctx) => ctx.state.log.add(`receive ${flag}`),
      commands: {
        number(value: number, ctx) {
          ctx.state.log.add(`number ${value}`);
          if (value === 13) throw new Error('unlucky');
          return 2 * value;
        },
        text: ({ text }: { text: string }, ctx) => (ctx.state.log.add(`text ${text}`), text.toUpperCase()),
      },
    });

  it('keep the order of one sender, from the host and from a turn', async () => {
    const actor = logger();
    const sendAll = (send: <M>(to: Recipient<M>, key: string, message: M) => unknown, key: string) => {
      for (let n = 100; n < 200; n++) {
        if (n % 3 === 0) send(actor.commands.number, key, n);
        else if (n % 3 === 1) send(actor.commands.text, key, { text: `${n}` });
        else send(actor, key, true);
      }
    };
    const relay = defineActor({ name: 'relay', receive: (key: string, { send }) => sendAll(send, key) });
    const system = await deployment()({ actors: [relay, actor] });
    sendAll((to, key, message) => system.send(to, key, message), 'host');
    system.send(relay, 'r', 'turn');
    await system.settle();
    const expected = Array.from(
      { length: 100 },
      (_, n) => [`text ${n + 100}`, 'receive true', `number ${n + 100}`][n % 3],
    );
    for (const key of ['host', 'turn']) expect((await system.state(actor, key)).log).toEqual(expected);
  });

  it('reply with their own types, and are named in a dead letter', async () => {
    const actor = logger();
    const system = await deployment()({ actors: [actor] });
    const replies = [
      await system.ask(actor.commands.number, 'k', 4),
      await system.ask(actor.commands.text, 'k', { text: 'a' }),
    ] as const;
    expectTypeOf(replies).toEqualTypeOf<readonly [number, string]>();
    expectTypeOf<ContextOf<typeof actor>['state']['log']['get']>().returns.toEqualTypeOf<readonly string[]>();
    expect(replies).toEqual([8, 'A']);
    system.send(actor.commands.number, 'k', 13);
    await system.settle();
    expect(system.collected(deadLetters)).toMatchObject([{ from: 'logger', key: 'k', command: 'number', message: 13 }]);
    expect((await system.state(actor, 'k')).log).toEqual(['number 4', 'text a']);
  });

  it('end two flows from one origin, and wait for the watermark through a crash', async () => {
    const actor = logger('event-time');
    const times = input<number>('times');
    const timed = from(times).eventTime((at) => at, { outOfOrder: 100 });
    const flows = [
      timed.keyBy(() => 'k').to(actor.commands.number),
      timed
        .map((at) => ({ text: `${at}` }))
        .keyBy(() => 'k')
        .to(actor.commands.text),
    ];
    const system = await deployment()({ flows });
    for (const at of [2, 1]) system.push(times, at);
    await system.settle();
    await system.checkpoint();
    await system.crash({ threads: 3 });
    system.advanceWatermark(times, 5);
    system.push(times, 3);
    await system.settle();
    expect((await system.state(actor, 'k')).log).toEqual(['number 1', 'text 1', 'number 2', 'text 2']);
    expect(system.collected(actor.late).map(({ command }) => command)).toEqual(['number', 'text']);
  });
});

describe('stored mail', () => {
  function version(names: string[], gates?: Gates, order: 'arrival' | 'event-time' = 'arrival') {
    const handler = (name: string) => async (value: number, ctx: { state: { log: { add(text: string): void } } }) => {
      await gates?.wait(name);
      ctx.state.log.add(`${name} ${value}`);
    };
    const commands = Object.fromEntries(names.map((name) => [name, handler(name)]));
    return defineActor({ name: 'logger', onError: 'fail', order, state, commands });
  }

  it.each(['arrival', 'event-time'] as const)(
    'finds its command after a reordering, and becomes a dead letter if that is gone, with order %s',
    async (order) => {
      const deploy = deployment();
      const times = input<number>('times');
      const flowsTo = ({ commands }: ReturnType<typeof version>) =>
        Object.values(commands).map((to) =>
          from(times)
            .eventTime((at) => at, { outOfOrder: 9 })
            .keyBy(() => 'k')
            .to(to),
        );
      const before = await deploy({ flows: flowsTo(version(['a', 'b', 'c'], new Gates(), order)) });
      before.push(times, 1);
      await before.checkpoint();
      await before.kill();

      const actor = version(['new', 'c', 'a'], undefined, order);
      const after = await deploy({ flows: flowsTo(actor) }, { threads: 1 });
      after.advanceWatermark(times, 1);
      await after.settle();
      expect((await after.state(actor, 'k')).log).toEqual(['a 1', 'c 1']);
      expect(after.collected(deadLetters)).toMatchObject([
        { command: 'b', message: 1, error: noHandler('command "b"') },
      ]);
    },
  );
});

it('refuses mail for an actor without receive, and names its commands', async () => {
  const actor = defineActor({ name: 'stock', commands: { add: (_: number) => {}, take: (_: number) => {} } });
  const relay = defineActor({ name: 'relay', receive: (_: void, { send }) => send(actor, 'k', 1 as never) });
  const system = await deployment()({ actors: [actor, relay] });
  const refusal = noHandler('commands.add, commands.take');
  // @ts-expect-error: it has only commands
  expect(() => system.send(actor, 'k', 1)).toThrow(refusal);
  await expect(system.ask(actor, 'k', 1 as never)).rejects.toEqual(refusal);
  await expect(system.ask(relay, 'k', undefined)).rejects.toEqual(refusal);
  expect(() => from(input<never>('in')).keyBy(String).to(actor)).toThrow(refusal);
});

it.each([
  [{ commands: {} }, 'receive of actor "a" must be a function'],
  [{ commands: [] }, 'commands of actor "a" must be an object'],
  [{ commands: { add: 1 } }, 'Command "add" of actor "a" must be a function'],
])('refuses the definition %j', (definition, text) => {
  expect(() => defineActor({ name: 'a', ...definition } as never)).toThrow(text);
});
