/** Turns that run again after they have failed, and have made asks after an error. */
import { deadLetters } from 'keyloom';
import { describe, expect, it } from 'vitest';
import { counter, type Ctx, outcomeOf, service, withCode } from './service.js';

const { add } = counter.commands;
const fail = (): never => {
  throw new Error('no');
};

describe('an ask that was made after an error', () => {
  it('is handled once, however often the turn fails', async () => {
    const { system, actor, turn, count } = await service();
    const saga = turn(async ({ ask, step }) => {
      await ask(add, 'taken', 1);
      try {
        await step('pay', fail);
      } finally {
        await ask(add, 'given back', 1);
      }
    });
    for (let run = 0; run < 3; run++) {
      await expect(system.ask(actor, 'k', saga, { idempotencyKey: 'once' })).rejects.toThrow('no');
      await system.crash();
    }
    expect([await count('taken'), await count('given back')]).toEqual([1, 1]);
  });

  it.each(['earlier', 'later'])('gives its reply to a run that makes it %s, as often as it was made', async (place) => {
    const { system, run, count } = await service({ retry: { attempts: 2 } });
    let isDown = true;
    const reply = run(async ({ ask, step }) => {
      const isUp = await step('optional', () => !isDown || fail()).catch(() => false);
      if (isUp === (place === 'later')) await step('between', () => {});
      const replies = [await ask(add, 'c', 1), await ask(add, 'c', 1)];
      if (isDown) fail();
      return [...replies, await ask(add, 'c', 1)];
    });
    await system.settle();
    isDown = false;
    await system.advanceClock('1s');
    expect([await reply, await count()]).toEqual([[1, 2, 3], 3]);
  });

  it('is sent if its message differs', async () => {
    const { system, send, count } = await service({ retry: { attempts: 2 } });
    let isDown = true;
    send(async ({ ask, step }) => {
      await ask(add, 'c', await step('price', () => (isDown ? fail() : 10)).catch(() => 1));
      if (isDown) fail();
    });
    await system.settle();
    isDown = false;
    await system.advanceClock('1s');
    expect(await count()).toBe(11);
  });

  it.each(['2s', '20s'])('is waited for anew in another place if it timed out, and takes %s', async (delay) => {
    const { system, send, other, turn, value } = await service({ retry: { attempts: 2, delay: '10s' } });
    let isDown = true;
    let handled = 0;
    const retry = { attempts: 2, delay };
    const slow = turn(({ step }) => step('slow', ({ number }) => (number === 2 ? ++handled : fail()), { retry }));
    send(async ({ ask, step, state }) => {
      await step('optional', () => !isDown || fail()).catch(() => step('note', () => {}));
      state.value.update(await ask(other, 'o', slow, { timeout: isDown ? '1s' : '1h' }));
    });
    await system.settle();
    await system.advanceClock('1s');
    isDown = false;
    for (let move = 0; move < 8; move++) {
      await system.advanceClock('5s');
      await system.checkpoint();
      await system.crash();
    }
    expect([await value(), handled, system.collected(deadLetters)]).toEqual([1, 1, []]);
  });
});

it('blames changed state when a failed turn no longer makes its calls', async () => {
  const { system, actor, turn } = await service();
  const script = turn(async ({ ask, state }: Ctx) => (await ask(add, 'c', state.value.value() ? 2 : 1), fail()));
  const ask = () => outcomeOf(system.ask(actor, 'k', script, { idempotencyKey: 'once' }));
  await ask();
  await system.setState(actor, 'k', { value: true });
  expect(await ask()).toEqual(withCode('REPLAY_MISMATCH', 'state has changed since'));
});
