import { defineSink, from, input } from 'keyloom';
import { expect, test } from 'vitest';
import { simulate } from '../../host/systems.js';

test('a checkpoint holds what was uncommitted when its prepare began, even if that commit ends meanwhile', async () => {
  const commits: string[][] = [];
  let endCommit = () => {};
  let prepares = 0;
  const sink = defineSink<number, string[]>({
    name: 'sink',
    open: () => ({
      write() {},
      async prepare() {
        if (++prepares === 1) return ['first'];
        endCommit();
        for (let turns = 0; turns < 20; turns++) await Promise.resolve();
        return [];
      },
      commitAll(items) {
        if (commits.push(items) === 1) return new Promise<void>((resolve) => (endCommit = resolve));
      },
    }),
  });
  const numbers = input<number>('numbers');
  const system = await simulate({ flows: [from(numbers).into(sink)] }, { threads: 1, checkpoints: { interval: '1s' } });
  for (const number of [1, 2]) {
    system.push(numbers, number);
    await system.advanceClock('1s');
  }
  expect([prepares, commits]).toEqual([2, [['first']]]);
  await system.crash();
  expect(commits).toEqual([['first'], ['first']]);
});
