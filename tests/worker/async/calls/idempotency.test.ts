import { deadLetters } from 'keyloom';
import { describe, expect, it } from 'vitest';
import { Gates, runUntilBlocked } from '../gates.js';
import { counter, outcomeOf, service, withCode } from './service.js';

const { add, echo } = counter.commands;
const once = { idempotencyKey: 'request-1' };

describe('asks with an idempotencyKey', () => {
  it.each(['heap', 'lmdb'] as const)('run one turn for each key, through crashes, on %s', async (backend) => {
    const { system, count } = await service({}, { backend });
    expect(await Promise.all([1, 2, 3].map(() => system.ask(add, 'c', 5, once)))).toEqual([5, 5, 5]);
    await system.crash({ threads: 3 });
    expect(await system.ask(add, 'c', 5, once)).toBe(5);
    expect(await system.ask(add, 'd', 7, once)).toBe(7);
    const long = (end: string) => ({ idempotencyKey: end.padStart(1024, '-') });
    expect([await system.ask(add, 'c', 1, long('a')), await system.ask(add, 'c', 1, long('b'))]).toEqual([6, 7]);
    expect([await system.ask(add, 'c', 1, long('a')), await count()]).toEqual([6, 7]);
  });

  it('are refused with another command or message, though not for the order of fields', async () => {
    const { system } = await service();
    await system.ask(echo, 'c', { a: 1, b: 2 }, once);
    expect(await system.ask(echo, 'c', { b: 2, a: 1 }, once)).toEqual({ a: 1, b: 2 });
    const conflict = withCode('IDEMPOTENCY_CONFLICT', '"request-1"');
    await expect(system.ask(echo, 'c', { a: 1, b: '2' }, once)).rejects.toEqual(conflict);
    await expect(system.ask(add, 'c', { a: 1, b: 2 } as never, once)).rejects.toEqual(conflict);
    await expect(system.ask(add, 'c', 1, { idempotencyKey: '' })).rejects.toEqual(withCode('BAD_OPTION'));
    await expect(system.ask(add, 'c', 1, { idempotencyKey: 'é'.repeat(513) })).rejects.toEqual(
      withCode('LIMIT_EXCEEDED'),
    );
  });

  it('join a turn that is pending from before a crash', async () => {
    const { system, actor, turn } = await service();
    const gates = new Gates();
    const message = turn(({ step }) => step('call', () => gates.wait('work').then(() => gates.reached.length)));
    void outcomeOf(system.ask(actor, 'k', message, once));
    await gates.firstReached();
    await system.crash();
    const replies = Promise.all([1, 2].map(() => system.ask(actor, 'k', message, once)));
    await runUntilBlocked();
    gates.openAll();
    expect(await replies).toEqual([2, 2]);
  });

  it("share the error of a pending turn, and a later one goes on with that turn's record", async () => {
    const { system, actor, turn, count } = await service();
    const ids: string[] = [];
    const message = turn(async ({ ask, step }) => {
      await ask(add, 'c', 1);
      return step('charge', ({ id }) => (ids.push(id) === 1 ? Promise.reject(new Error('down')) : 'paid'));
    });
    const first = await Promise.all([1, 2].map(() => outcomeOf(system.ask(actor, 'k', message, once))));
    expect(first).toMatchObject([{ message: 'down' }, { message: 'down' }]);
    await system.crash({ threads: 1 });
    expect(await system.ask(actor, 'k', message, once)).toBe('paid');
    expect([ids, await count(), system.collected(deadLetters)]).toEqual([[ids[0], ids[0]], 1, []]);
  });

  it('get the reply that came for a timed-out ask after their turn had failed', async () => {
    const { system, actor, other, turn } = await service();
    let handled = 0;
    const work = ({ number }: { number: number }) => (number === 2 ? ++handled : Promise.reject(new Error('no')));
    const slow = turn(({ step }) => step('call', work, { retry: { attempts: 2, delay: '1h' } }));
    const message = turn(({ ask }) => ask(other, 'o', slow));
    const first = outcomeOf(system.ask(actor, 'k', message, once));
    await system.advanceClock('30s');
    expect(await first).toEqual(withCode('ASK_TIMEOUT'));
    await system.advanceClock('1h');
    expect([await system.ask(actor, 'k', message, once), handled]).toEqual([1, 1]);
  });

  it('are forgotten with their key by delete', async () => {
    const { system } = await service();
    await Promise.all([system.ask(add, 'c', 5, once), system.ask(add, 'd', 5, once)]);
    await system.delete(counter, 'c');
    expect(await system.ask(add, 'c', 2, once)).toBe(2);
    await expect(system.ask(add, 'd', 2, once)).rejects.toEqual(withCode('IDEMPOTENCY_CONFLICT'));
  });

  it('are forgotten after rememberReplies, and show in no state', async () => {
    const { system, actor, turn } = await service({ rememberReplies: '1h' });
    let turns = 0;
    const message = turn(() => ++turns);
    await system.ask(actor, 'k', message, once);
    expect((await system.metrics()).actors.caller.keys).toBe(0);
    await system.advanceClock(3_599_999);
    expect(await system.ask(actor, 'k', message, once)).toBe(1);
    await system.advanceClock(1);
    expect(await system.ask(actor, 'k', message, once)).toBe(2);
  });
});
