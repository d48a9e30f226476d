import { deadLetters, defineActor, defineApp, from, input, listState } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { describe, expect, it } from 'vitest';
import { Gates, runUntilBlocked } from '../gates.js';
import { counter, type Ctx, outcomeOf, Refusal, service, withCode } from './service.js';

const { add, echo } = counter.commands;

describe('ctx.ask', () => {
  it('resolves with a copy of the reply, and rejects with the error of the turn that was asked', async () => {
    const { run, system } = await service();
    const sent = { at: new Date(5), items: [1n] };
    expect(await run(({ ask }) => ask(echo, 'c', sent))).toEqual(sent);
    const error = await outcomeOf(run(({ ask }) => ask(add, 'c', -1)));
    expect(error).toBeInstanceOf(Refusal);
    expect(error).toMatchObject({ message: 'negative', by: -1 });
    expect(system.collected(deadLetters)).toEqual([]);
  });

  it('overtakes the sends of its own turn, and stands although that turn throws', async () => {
    const { run, count } = await service();
    expect(await run(({ ask, send }) => (send(add, 'c', 10), ask(add, 'c', 1)))).toBe(1);
    await expect(run(({ ask }) => (void ask(add, 'c', 100), Promise.reject(new Error('no'))))).rejects.toThrow('no');
    expect(await count()).toBe(111);
  });

  it.each(['heap', 'lmdb'] as const)('is handled once through a crash and a rescale, on %s', async (backend) => {
    const { system, send, value, count } = await service({}, { backend });
    const gates = new Gates();
    send(async ({ ask, state }) => {
      const replies = [await ask(add, 'c', 1), await outcomeOf(ask(add, 'c', -1))];
      await gates.wait('before the last');
      state.value.update([...replies, await ask(add, 'c', 1)]);
    });
    await gates.firstReached();
    await system.checkpoint();
    await system.crash({ threads: 3 });
    await system.rescale(1);
    gates.openAll();
    expect(await value()).toEqual([1, expect.objectContaining({ name: 'Refusal' }), 2]);
    expect(await count()).toBe(2);
  });

  it('gives stored outcomes in the order in which they ended', async () => {
    const { system, send, other, turn, value } = await service();
    const gates = new Gates();
    const replyAt = (name: string) => turn(async () => (await gates.wait(name), name));
    const messages = ['a', 'b', 'c'].map((name) => [name, replyAt(name)]);
    send(async ({ ask, state }) => {
      const order: unknown[] = [];
      await Promise.all(messages.map(([key, message]) => ask(other, key, message).then((reply) => order.push(reply))));
      await gates.wait('end');
      state.value.update(order);
    });
    for (const name of ['c', 'a', 'b']) {
      gates.open(name);
      await runUntilBlocked();
    }
    await system.checkpoint();
    await system.crash();
    gates.openAll();
    expect(await value()).toEqual(['c', 'a', 'b']);
  });

  it.each<[string, (ctx: Ctx) => Promise<unknown>, string]>([
    ['key', ({ ask }) => ask(add, 'd', 1), 'key "d"'],
    ['command', ({ ask }) => ask(echo, 'c', 1), 'command "echo"'],
    ['message', ({ ask }) => ask(add, 'c', 2), 'another message'],
    ['kind', ({ step }) => step('charge', () => 1), 'the step "charge"'],
  ])('fails a turn that runs again with a call of another %s, even if it catches errors', async (_, changed, text) => {
    const { system, send, count } = await service({ retry: { attempts: 3 } });
    const gates = new Gates();
    let runs = 0;
    send((ctx) => (runs++ === 0 ? ctx.ask(add, 'c', 1).then(() => gates.wait('end')) : outcomeOf(changed(ctx))));
    await gates.firstReached();
    await system.checkpoint();
    await system.crash();
    await system.settle();
    expect(system.collected(deadLetters)).toMatchObject([{ error: withCode('REPLAY_MISMATCH', text) }]);
    expect([await count(), await count('d')]).toEqual([1, 0]);
  });

  it('refuses a cycle at once, and not an ask back to a key that has stopped waiting', async () => {
    const { run, actor, other, turn, system } = await service();
    const back = turn(({ ask }) =>
      ask(
        actor,
        'k',
        turn(() => 'back'),
      ),
    );
    const onward = turn(({ ask }) => ask(other, 'second', back));
    await expect(run(({ ask }) => ask(other, 'first', onward))).rejects.toEqual(withCode('ASK_CYCLE', 'Key "k"'));
    await expect(run(({ ask, key }) => ask(actor, key, back))).rejects.toEqual(withCode('ASK_CYCLE'));
    const keep = turn(async ({ ask, state }) =>
      state.value.update(
        await ask(
          actor,
          'k',
          turn(() => 'back'),
        ),
      ),
    );
    await run(({ ask }) => void ask(other, 'o', keep));
    expect((await system.state(other, 'o')).value).toBe('back');
  });

  it('ends two chains that block each other by its timeout, which is not that of the turn', async () => {
    const { system, run, actor, turn } = await service({ timeout: '1s' });
    const cross = (to: string, timeout: number) => (ctx: Ctx) =>
      ctx.ask(
        actor,
        to,
        turn(() => to),
        { timeout },
      );
    const outcomes = Promise.all([outcomeOf(run(cross('b', 5000), 'a')), run(cross('a', 9000), 'b')]);
    await system.advanceClock(4999);
    await system.advanceClock(1);
    expect(await outcomes).toEqual([withCode('ASK_TIMEOUT', '5000 ms'), 'a']);
  });

  it('frees its place while it waits, and needs one again to go on', async () => {
    const { run, actor, turn } = await service({ concurrency: 1 }, { threads: 1 });
    let running = 0;
    let most = 0;
    const work = async () => {
      most = Math.max(most, ++running);
      await new Promise(setImmediate);
      running--;
    };
    const keys = ['a', 'b', 'c', 'd'];
    await Promise.all(keys.map((key) => run(({ ask }) => ask(actor, `${key}2`, turn(work)).then(work), key)));
    expect(most).toBe(1);
  });

  it("is not held for the watermark by an actor with order: 'event-time'", async () => {
    const ordered = defineActor({
      name: 'ordered',
      order: 'event-time',
      receive: (_: void, { timestamp }) => timestamp,
    });
    const asker = defineActor({
      name: 'asker',
      order: 'event-time',
      state: { log: listState<number>() },
      async receive(_: number, { ask, state }) {
        state.log.add(await ask(ordered, 'k', undefined));
        await gates.wait('end');
      },
    });
    const gates = new Gates();
    const times = input<number>('times');
    const flows = [
      from(times)
        .eventTime((at) => at, { outOfOrder: 9 })
        .keyBy(() => 'k')
        .to(asker),
    ];
    const system = await startTest(defineApp(import.meta.url, { actors: [ordered], flows }));
    for (const at of [7, 5, 5]) system.push(times, at);
    system.advanceWatermark(times, 7);
    await gates.firstReached();
    await system.checkpoint();
    await system.crash({ threads: 1 });
    gates.openAll();
    await system.settle();
    expect((await system.state(asker, 'k')).log).toEqual([5, 5, 7]);
    expect((await system.metrics()).actors.ordered.messages).toBe(2);
  });

  it('refuses bad input, a context that was kept, and a synchronous turn', async () => {
    const { run } = await service();
    let kept!: Ctx;
    await expect(run((ctx) => (kept = ctx).ask(add, null as never, 1))).rejects.toEqual(withCode('BAD_KEY'));
    await expect(run(({ ask }) => ask(echo, 'c', () => {}))).rejects.toEqual(withCode('NOT_STORABLE'));
    await expect(run(({ ask }) => ask(add, 'c', 1, { timeout: 0 }))).rejects.toEqual(withCode('BAD_DURATION'));
    await expect(kept.ask(add, 'c', 1)).rejects.toEqual(withCode('CONTEXT_EXPIRED'));
    const plain = defineActor({ name: 'plain', receive: (_: void, { ask }) => void ask(add, 'c', 1) });
    const system = await startTest(defineApp(import.meta.url, { actors: [plain, counter] }));
    await expect(system.ask(plain, 'k', undefined)).rejects.toEqual(withCode('NOT_ASYNC', 'ctx.ask'));
  });

  it('may be made 10,000 times in a turn, and no more', async () => {
    const { run, count } = await service({}, { threads: 1 });
    const asks = run(({ ask }) => Promise.all(Array.from({ length: 10_001 }, () => ask(add, 'c', 1))));
    await expect(asks).rejects.toEqual(withCode('LIMIT_EXCEEDED', '10,000'));
    expect(await count()).toBe(10_000);
  });
});
