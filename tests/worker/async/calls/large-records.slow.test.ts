import { expect, onTestFinished, test } from 'vitest';
import { all } from '../../../host/deployment.js';
import { type Ctx, outcomeOf, service } from './service.js';

/** Two of these are more than one value may be. */
const LARGE_BYTES = 9 * 2 ** 20;

test.each(['heap', 'lmdb'] as const)(
  'a turn whose results together pass the limit for a value fails alone, and keeps them, on %s',
  async (backend) => {
    const { system, actor, turn } = await service({}, { backend });
    onTestFinished(() => system.stop());
    let works = 0;
    let isMended = false;
    const message = turn(async ({ step }: Ctx) => {
      const work = () => Buffer.alloc(LARGE_BYTES, ++works);
      const results = [await step('first', work), await step('second', work), await step('third', () => [works])];
      if (!isMended) throw new Error('not yet');
      return results.map((result) => [result.length, result.at(-1)]);
    });
    const ask = () => system.ask(actor, 'k', message, { idempotencyKey: 'once' });
    expect(await outcomeOf(ask())).toMatchObject({ message: 'not yet' });
    await system.crash();

    isMended = true;
    expect(await ask()).toEqual([
      [LARGE_BYTES, 1],
      [LARGE_BYTES, 2],
      [1, 2],
    ]);
    await system.checkpoint();
    expect(await all(system.deadLetters())).toEqual([]);
  },
);
