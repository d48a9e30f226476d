/** Operating actors that ask, take steps, retry and remember replies. */
import { deadLetters, defineActor, listState, mapState, valueState } from 'keyloom';
import { expect, test } from 'vitest';
import { gate } from '../checkpoint/rig.js';
import { all, deployment } from './deployment.js';
import { keyloomError, simulate } from './systems.js';

test.for(['in flight', 'answered'])(
  'a pending turn, its ask that is %s, a failed turn and replies follow renames',
  async (stage) => {
    const { run, platform } = deployment();
    const charges: string[] = [];
    const version = (isNew: boolean) => {
      const names = (name: string) => (isNew ? { name: `new ${name}`, renamedFrom: name } : { name });
      const hangIf = (when: boolean) => (when && !isNew ? gate().passed : undefined);
      const stock = defineActor({
        ...names('stock'),
        state: { taken: valueState({ default: 0 }) },
        async receive(count: number, { state }) {
          await hangIf(stage === 'in flight');
          state.taken.update(state.taken.value() + count);
          return state.taken.value();
        },
      });
      const order = defineActor({
        ...names('order'),
        state: { log: listState<unknown>() },
        commands: {
          async place(_: null, { ask, state }) {
            const taken = await ask(stock, 'tea', 2);
            await hangIf(true);
            state.log.add(taken);
          },
          async pay(_: null, { step, state }) {
            state.log.add(await step('charge', ({ id }) => charges.push(id)));
            if (!isNew) throw new Error('bug');
          },
          which: () => (isNew ? 'new' : 'old'),
        },
      });
      return { stock, order, app: { actors: [stock, order] } };
    };
    const old = version(false);
    const first = await run(old.app);
    first.send(old.order.commands.pay, 'paid', null);
    await first.ask(old.order.commands.which, 'paid', null, { idempotencyKey: 'once' });
    first.send(old.order.commands.place, 'placed', null);
    await first.ask(old.order.commands.which, 'other', null);
    await platform.scheduler.idle();
    await first.checkpoint();
    await first.kill();

    const { stock, order, app } = version(true);
    const system = await run(app, { threads: 3 });
    for await (const { id } of system.deadLetters({ from: 'new order' })) await system.retryDeadLetter(id);
    await system.settle();
    expect(system.collected(deadLetters)).toEqual([]);
    expect(await system.ask(order.commands.which, 'paid', null, { idempotencyKey: 'once' })).toBe('old');
    expect(Object.fromEntries(await all(system.scan(order)))).toEqual({ paid: { log: [1] }, placed: { log: [2] } });
    expect([await system.state(stock, 'tea'), charges.length]).toEqual([{ taken: 2 }, 1]);
  },
);

test('compact leaves no remembered reply of a deleted key, and no result of a step whose letter was discarded', async () => {
  const { run, textOf } = deployment();
  const actor = defineActor({
    name: 'actor',
    async receive(fails: boolean, { step, key }) {
      const result = await step('look up', () => `SECRET-${key}`);
      if (fails) throw new Error('bug');
      return result;
    },
  });
  const system = await run({ actors: [actor] });
  for (const key of ['discarded', 'kept']) system.send(actor, key, true);
  await system.ask(actor, 'deleted', false, { idempotencyKey: 'once' });
  await system.settle();
  await system.delete(actor, 'deleted');
  for await (const { id } of system.deadLetters({ key: 'discarded' })) await system.discardDeadLetter(id);
  await system.compact();
  expect(textOf('state').match(/SECRET-(deleted|discarded|kept)/g)).toEqual(['SECRET-kept']);
});

test("an actor's retry does not apply to a setState that is refused", async () => {
  const actor = defineActor({
    name: 'actor',
    retry: { attempts: 5, delay: '1h' },
    state: { map: mapState<string, number>() },
    receive() {},
  });
  const system = await simulate({ actors: [actor] });
  const refused = system.setState(actor, 'k', { map: new Map([['k'.repeat(513), 1]]) });
  await expect(refused).rejects.toEqual(keyloomError('LIMIT_EXCEEDED'));
}, 10_000);

test('pending and failed turns follow actors that are renamed twice, and then lose their renamedFrom', async () => {
  const { run, platform } = deployment();
  const version = (name: string, from?: string, isMended = false) => {
    const names = (what: string) => ({ name: what + name, ...(from && { renamedFrom: what + from }) });
    const stock = defineActor({
      ...names('stock'),
      async receive(hangs: boolean) {
        if (hangs && !isMended) await gate().passed;
        return 'taken';
      },
    });
    const order = defineActor({
      ...names('order'),
      state: { reply: valueState<string>() },
      async receive(hangs: boolean, { ask, state, key }) {
        state.reply.update(await ask(stock, key, hangs));
        if (!isMended) throw new Error('bug');
      },
    });
    return { order, app: { actors: [stock, order] } };
  };
  for (const [name, from] of [['1'], ['2', '1'], ['3', '2']]) {
    const { order, app } = version(name, from);
    const system = await run(app);
    if (!from) for (const key of ['pending', 'failed']) system.send(order, key, key === 'pending');
    await platform.scheduler.idle();
    await system.checkpoint();
    await system.kill();
  }

  const { order, app } = version('3', undefined, true);
  const system = await run(app);
  for await (const { id } of system.deadLetters()) await system.retryDeadLetter(id);
  await system.settle();
  expect(system.collected(deadLetters)).toEqual([]);
  const taken = { reply: 'taken' };
  expect(Object.fromEntries(await all(system.scan(order)))).toEqual({ pending: taken, failed: taken });
});

test('calls that wait behind a retry at a stop are told that the next start handles them', async () => {
  const { run } = deployment();
  const version = (isMended: boolean) =>
    defineActor({
      name: 'actor',
      retry: { attempts: 2, delay: '1h' },
      state: { value: valueState<number>() },
      receive() {
        if (!isMended) throw new Error('bug');
      },
    });
  const [old, mended] = [false, true].map(version);
  const first = await run({ actors: [old] });
  const calls = [first.ask(old, 'k', undefined), first.setState(old, 'k', { value: 1 }), first.state(old, 'k')];
  const messages = Promise.all(calls.map((call) => call.then(String, ({ message }: Error) => message)));
  await first.stop();
  expect((await messages).map((message) => message.includes('next start'))).toEqual([true, true, false]);

  const system = await run({ actors: [mended] });
  await system.advanceClock('1h');
  expect(await system.state(mended, 'k')).toEqual({ value: 1 });
});

test.for([new Map([['value', 1]]), Promise.resolve({ value: 1 })])(
  'setState refuses %o for its states',
  async (states) => {
    const actor = defineActor({ name: 'actor', state: { value: valueState<number>() }, receive() {} });
    const system = await simulate({ actors: [actor] });
    await expect(system.setState(actor, 'k', states as never)).rejects.toEqual(keyloomError('BAD_OPTION'));
  },
);
