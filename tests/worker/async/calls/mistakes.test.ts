/** Mistakes with asks, steps and retries that would otherwise show only after a crash, or never. */
import { deadLetters } from 'keyloom';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { Gates } from '../gates.js';
import { counter, type Ctx, outcomeOf, service, withCode } from './service.js';

const { add } = counter.commands;
const fail = (): never => {
  throw new Error('out of stock');
};

afterEach(() => void vi.restoreAllMocks());

describe('a call', () => {
  it.each([0, 30])('is refused in work that has awaited, %i functions down', async (depth) => {
    const { run, count } = await service();
    const descend = async (left: number, call: () => Promise<unknown>): Promise<unknown> =>
      left > 0 ? await descend(left - 1, call) : (await new Promise(setImmediate), call());
    const asks = run(({ step, ask }) => step('outer', () => descend(depth, () => ask(add, 'c', 1))));
    expect([await outcomeOf(asks), await count()]).toEqual([withCode('NESTED_CALL'), 0]);
    const steps = run(({ step }) => step('outer', () => descend(depth, () => step('inner', () => {}))));
    expect(await outcomeOf(steps)).toEqual(withCode('NESTED_CALL'));
  });

  it('is allowed in the handler while a step works, and leaves stack traces as they were', async () => {
    const { run } = await service();
    const gates = new Gates();
    const { stackTraceLimit } = Error;
    const reply = await run(async ({ step, ask }) => {
      const slow = step('slow', () => gates.wait('work'));
      await step('quick', () => {});
      const count = await ask(add, 'c', 1);
      gates.openAll();
      await slow;
      return count;
    });
    expect([reply, Error.stackTraceLimit, typeof new Error().stack]).toEqual([1, stackTraceLimit, 'string']);
  });
});

describe('an error that no handler gets', () => {
  it.each<[string, (ctx: Ctx) => unknown]>([
    ['an ask that is not awaited', ({ ask }) => void ask(add, 'c', -1)],
    ['a step that is not awaited', ({ step }) => void step('call', fail)],
  ])('is reported for %s', async (_, script) => {
    const stderr = vi.spyOn(console, 'error').mockImplementation(() => {});
    const { system, run } = await service();
    await run(script);
    await system.settle();
    await expect.poll(() => stderr.mock.calls.join()).toMatch(/"caller".*no longer waited.*(negative|out of stock)/);
  });

  it.each(['ended', 'gone on'])('is reported for an ask that timed out, once its turn has %s', async (stage) => {
    const stderr = vi.spyOn(console, 'error').mockImplementation(() => {});
    const { system, send, other, turn } = await service();
    const failLate = ({ step }: Ctx, delay: string) => step('call', fail, { retry: { attempts: 2, delay } });
    const slow = turn((ctx) => failLate(ctx, '10s'));
    send(async (ctx) => {
      await outcomeOf(ctx.ask(other, 'o', slow, { timeout: '1s' }));
      if (stage === 'gone on') await outcomeOf(failLate(ctx, '20s'));
    });
    await system.settle();
    for (const time of ['1s', '10s', '20s']) await system.advanceClock(time);
    await expect.poll(() => stderr.mock.calls.join()).toMatch(/"caller".*no longer waited.*out of stock/);
  });

  it('is not reported if the handler has caught it', async () => {
    const stderr = vi.spyOn(console, 'error').mockImplementation(() => {});
    const { system, run } = await service();
    await run(({ ask, step }) => Promise.allSettled([ask(add, 'c', -1), step('call', fail)]).then(() => {}));
    await system.stop();
    expect(stderr).not.toHaveBeenCalled();
  });
});

describe.each<[string, () => unknown, string, string]>([
  ['is async', () => Promise.resolve(false), 'NOT_ASYNC', 'out of stock'],
  ['rejects', () => Promise.reject(new Error('bug')), 'NOT_ASYNC', 'out of stock'],
  ['throws', () => JSON.parse('') as unknown, 'BAD_OPTION', 'out of stock'],
])('a when that %s', (_, when, code, text) => {
  const retry = { attempts: 3, when: when as () => boolean };

  it('fails the step, and names the error of its work', async () => {
    const { system, send } = await service();
    send(({ step }) => step('call', fail, { retry }));
    await system.settle();
    expect(system.collected(deadLetters)).toMatchObject([{ error: withCode(code, text) }]);
  });

  it('fails the turn, and names the error of its handler', async () => {
    const { system, send } = await service({ retry });
    send(fail);
    await system.settle();
    expect(system.collected(deadLetters)).toMatchObject([{ error: withCode(code, text) }]);
  });
});

it('says that a name is not well formed', async () => {
  const { run } = await service();
  expect(await outcomeOf(run(({ step }) => step('\ud800', () => {})))).toEqual(withCode('BAD_OPTION', 'surrogate'));
});
