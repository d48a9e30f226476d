import { deadLetters } from 'keyloom';
import { describe, expect, it } from 'vitest';
import { Gates, runUntilBlocked } from '../gates.js';
import { counter, type Ctx, outcomeOf, service, withCode } from './service.js';

const fail = (text: string): never => {
  throw new Error(text);
};

describe('ctx.step', () => {
  it.each(['heap', 'lmdb'] as const)('is finished under one id after a crash in its work, on %s', async (backend) => {
    const { system, send, value } = await service({}, { backend });
    const gates = new Gates();
    const seen: string[] = [];
    send(async ({ step, state }) => {
      const first = await step('first', ({ id }) => ({ calls: seen.push(id) }));
      state.value.update([first, await step('second', ({ id }) => (seen.push(id), gates.wait('work')))]);
    });
    await gates.firstReached();
    await system.crash({ threads: 3 });
    gates.openAll();
    expect(await value()).toEqual([{ calls: 1 }, undefined]);
    expect(seen).toEqual([seen[0], seen[1], seen[1]]);
    expect(seen[0]).not.toBe(seen[1]);
  });

  it('shares checkpoints with other steps, and gives each its own id', async () => {
    const { system, run } = await service();
    let checkpoints = 0;
    system.on('checkpoint', () => checkpoints++);
    const keys = Array.from({ length: 100 }, (_, key) => `${key}`);
    const ids = await Promise.all(keys.map((key) => run(({ step }) => step('id', ({ id }) => id), key)));
    expect(new Set(ids).size).toBe(100);
    expect(checkpoints).toBeLessThan(20);
  });

  it('is retried after delays that double up to maxDelay, and then rejects with the last error', async () => {
    const { system, run } = await service({ timeout: 10 });
    const numbers: number[] = [];
    const retry = { attempts: 5, delay: 1000, maxDelay: 3000 };
    const outcome = outcomeOf(
      run(({ step }) => step('call', ({ number }) => fail(`no ${numbers.push(number)}`), { retry })),
    );
    for (const [failures, delay] of [1000, 2000, 3000, 3000].entries()) {
      await system.advanceClock(0.75 * delay - 1);
      expect(numbers).toHaveLength(failures + 1);
      await system.advanceClock(0.25 * delay + 1);
    }
    expect(await outcome).toMatchObject({ message: 'no 5' });
    expect(numbers).toEqual([1, 2, 3, 4, 5]);
  });

  it('is not retried if when says no, or if its result cannot be stored', async () => {
    const { run } = await service();
    const retry = { attempts: 9, when: ({ message }: Error) => message !== 'final' };
    await expect(run(({ step }) => step('call', () => fail('final'), { retry }))).rejects.toThrow('final');
    await expect(run(({ step }) => step('call', () => fail, { retry }))).rejects.toEqual(
      withCode('NOT_STORABLE', 'step "call"'),
    );
  });

  it("times each attempt out by itself, by default after the actor's timeout", async () => {
    const { system, run } = await service({ timeout: '2s' });
    let signal!: AbortSignal;
    const work = (attempt: { number: number; signal: AbortSignal }) =>
      attempt.number === 1 ? new Promise(() => (signal = { ...attempt }.signal)) : 'second';
    const reply = run(({ step }) => step('call', work, { retry: { attempts: 2 } }));
    await system.advanceClock('2s');
    expect(signal.reason).toEqual(withCode('STEP_TIMEOUT', '2000 ms'));
    await system.advanceClock('1s');
    expect(await reply).toBe('second');
  });

  it('leaves the turn the rest of its own timeout', async () => {
    const { system, run } = await service({ timeout: '1s' });
    const call = ({ step }: Ctx) =>
      step('call', ({ number }) => number === 2 || fail('no'), { retry: { attempts: 2, delay: '1m' } });
    const outcome = outcomeOf(run((ctx) => call(ctx).then(() => new Promise(() => {}))));
    await system.settle();
    const waited = system.advanceClock('1m');
    await runUntilBlocked();
    await Promise.all([waited, system.advanceClock('1s')]);
    expect(await outcome).toEqual(withCode('TURN_TIMEOUT'));
  });

  it('holds ctx.now and TTL still in every run, and what it then writes lives from that day on', async () => {
    const { system, run, send, value, actor } = await service();
    const gates = new Gates();
    const seen: unknown[] = [];
    await run(({ state }) => state.brief.update('alive'));
    await system.advanceClock('9s');
    send(async (ctx) => {
      seen.push(ctx.now);
      await ctx.step('call', ({ number }) => number === 2 || fail('no'), { retry: { attempts: 2, delay: '1h' } });
      await gates.wait('end');
      ctx.state.value.update([ctx.now, ctx.state.brief.value()]);
      ctx.state.brief.update('new');
    });
    await system.advanceClock('20m');
    await system.checkpoint();
    await system.crash();
    gates.openAll();
    await system.advanceClock('40m');
    expect([seen, await value()]).toEqual([
      [9000, 9000],
      [9000, 'alive'],
    ]);
    expect((await system.state(actor, 'k')).brief).toBe('new');
  });

  it.each(['message', 'timer'])(
    'makes the turn of a %s run first after a crash, before due timers and mail',
    async (kind) => {
      const { system, run, send, turn } = await service();
      const gates = new Gates();
      const log: string[] = [];
      const pending = async ({ step }: Ctx) => (await step('call', () => gates.wait('work')), log.push('pending'));
      await run(({ timers }) => {
        timers.registerProcessingTime(
          1,
          turn(() => log.push('timer')),
        );
        if (kind === 'timer') timers.registerProcessingTime(0, turn(pending));
      });
      if (kind === 'message') send(pending);
      await gates.firstReached();
      send(() => log.push('mail'));
      void outcomeOf(system.advanceClock(5));
      await runUntilBlocked();
      await system.checkpoint();
      await system.crash();
      gates.openAll();
      await system.settle();
      expect([log[0], log.length]).toEqual(['pending', 3]);
    },
  );

  it('ends before its turn does, even if the handler does not await it', async () => {
    const { run } = await service();
    const done: string[] = [];
    await run(({ step }) => void step('call', () => new Promise(setImmediate).then(() => done.push('call'))));
    expect(done).toEqual(['call']);
  });

  it('refuses bad options, and a call from within its work', async () => {
    const { run } = await service();
    const refusal = (call: (ctx: Ctx) => unknown) => outcomeOf(run(call));
    expect(await refusal(({ step }) => step('', () => {}))).toEqual(withCode('BAD_OPTION', 'name of a step'));
    expect(await refusal(({ step }) => step('a', 1 as never))).toEqual(withCode('BAD_OPTION', 'work of step "a"'));
    expect(await refusal(({ step }) => step('a', () => {}, { retry: { attempts: 0 } }))).toEqual(
      withCode('BAD_OPTION', 'attempts'),
    );
    expect(await refusal(({ step }) => step('a', () => step('b', () => {})))).toEqual(withCode('NESTED_CALL'));
  });
});

describe("an actor's retry", () => {
  it('runs a turn again with its writes undone, while later mail of that key alone waits', async () => {
    const { system, send, run, value } = await service({ retry: { attempts: 3 }, concurrency: 1 }, { threads: 1 });
    const log: unknown[] = [];
    send(({ state }) => (log.push(state.value.value()), state.value.update('written'), fail('no')));
    send(() => log.push('later'));
    expect(await run(() => 'free', 'another key')).toBe('free');
    await system.advanceClock('1s');
    expect(log).toEqual([undefined, undefined]);
    await system.advanceClock('2s');
    expect(log).toEqual([undefined, undefined, undefined, 'later']);
    expect(system.collected(deadLetters)).toMatchObject([{ error: { message: 'no' } }]);
    expect(await value()).toBeUndefined();
  });

  it('keeps what succeeded, repeats the call that failed under its id, and drops what came after', async () => {
    const { system, run, count } = await service({ retry: { attempts: 2 } });
    const calls: string[] = [];
    const ids = new Map<string, string>();
    let isDown = true;
    const reply = run(async ({ step, ask }) => {
      const call = (name: string, fails = false) =>
        step(name, ({ id }) => {
          calls.push(ids.get(name) === id ? `${name} again` : name);
          ids.set(name, id);
          if (fails) fail('down');
        });
      await ask(counter.commands.add, 'c', 1);
      const [charge] = await Promise.allSettled([call('charge', isDown), call('beside')]);
      await call(charge.status === 'rejected' ? 'apologise' : 'ship');
      if (isDown) fail('no');
    });
    await system.settle();
    isDown = false;
    await system.advanceClock('1s');
    await reply;
    expect(calls).toEqual(['charge', 'beside', 'apologise', 'charge again', 'ship']);
    expect([new Set(ids.values()).size, await count()]).toEqual([4, 1]);
  });

  it.each(['during the delay', 'after it'])(
    'waits anew for an ask that timed out, whose reply comes %s',
    async (when) => {
      const { system, run, other, turn } = await service({ retry: { attempts: 2, delay: '10s' } });
      let handled = 0;
      const delay = when === 'after it' ? '20s' : '8s';
      const slow = turn(({ step }) =>
        step('call', ({ number }) => (number === 2 ? ++handled : fail('no')), { retry: { attempts: 2, delay } }),
      );
      const reply = run(({ ask }) => ask(other, 'o', slow, { timeout: '5s' }));
      for (const by of [5000, 4000, 7000, 4000]) await system.advanceClock(by);
      expect([await reply, handled]).toEqual([1, 1]);
    },
  );

  it.each(['turn', 'step'])(
    'of a %s goes into a checkpoint with its count, and stop() does not wait for it',
    async (what) => {
      const retry = { attempts: 3, delay: '1h', maxDelay: '1d' } as const;
      const { system, send, other, actor, turn } = await service(what === 'turn' ? { retry } : {});
      let attempts = 0;
      const work = () => fail(`no ${++attempts}`);
      send(({ step }) => (what === 'turn' ? work() : step('call', work, { retry })));
      const behind = turn(() => 'behind');
      system.send(
        other,
        'o',
        turn(({ ask }) => ask(actor, 'k', behind, { timeout: '9h' })),
      );
      await system.settle();
      await system.rescale(3);
      await system.advanceClock('1h');
      await system.stop();
      expect(attempts).toBe(2);
      await system.crash();
      await system.advanceClock('89m');
      expect(attempts).toBe(2);
      await system.advanceClock('31m');
      expect(system.collected(deadLetters)).toMatchObject([{ error: { message: 'no 3' } }]);
    },
  );
});

it.each(['message', 'timer'])(
  "retryDeadLetter goes on with the record of a %s's turn, as often as that fails",
  async (kind) => {
    const { system, send, turn, count, value } = await service();
    const ids: string[] = [];
    const script = async ({ ask, step, state }: Ctx) => {
      await ask(counter.commands.add, 'c', 1);
      state.value.update(await step('charge', ({ id }) => (ids.push(id) < 3 ? fail('down') : 'paid')));
    };
    send(kind === 'message' ? script : ({ timers }) => timers.registerProcessingTime(0, turn(script)));
    for (const threads of [1, 3]) {
      await system.advanceClock('10d');
      await system.checkpoint();
      await system.crash({ threads });
      expect(await system.retryDeadLetter(system.collected(deadLetters).at(-1)!.id)).toBe(true);
      await system.settle();
    }
    expect([await value(), await count(), ids]).toEqual(['paid', 1, [ids[0], ids[0], ids[0]]]);
  },
);
