import { asOfJoin } from 'keyloom';
import { expect, it } from 'vitest';
import { startPushed } from './rig.js';

it('answers once the watermark reaches the left record, with a right one that came after it', async () => {
  const { push, advance, lines } = await startPushed({ kind: 'asOf' });
  push('left', 10);
  push('right', 3);
  await advance(9);
  expect(await lines()).toEqual([]);
  push('right', 11);
  push('right', 10, 1);
  push('right', 10, 2);
  await advance(10);
  expect(await lines()).toEqual(['a: 10 & 2 at 10']);
});

it('keeps only the right records that a later left one could need, and no timers of the others', async () => {
  const { system, joined, push, advance, held } = await startPushed({ kind: 'asOf', within: 100 });
  for (const at of [4, 2, 30, 1, 3]) push('right', at);
  await advance(20);
  expect(await system.state(joined, 'a')).toMatchObject({ current: { at: 4 }, upcoming: { size: 1 } });
  expect(await held()).toEqual({ keys: 1, timers: 3 });
  await advance(129);
  expect(await held()).toEqual({ keys: 1, timers: 1 });
  await advance(130);
  expect(await held()).toEqual({ keys: 0, timers: 0 });
});

it('a right record that is exactly as old as within counts, for each of very many left ones', async () => {
  const { system, joined, push, advance } = await startPushed({ kind: 'asOf', within: 5 });
  push('right', 10);
  for (let value = 0; value < 1030; value++) push('left', 15, value);
  push('left', 16);
  await advance(20);
  const rights = system.collected(joined.outputs.pairs).map(({ right }) => right?.value);
  expect(rights).toEqual([...Array(1030).fill(10), undefined]);
});

it.each([
  [{ window: 5 }, 'BAD_OPTION'],
  [{ within: { before: 1, after: 1 } }, 'BAD_DURATION'],
  [{ within: -1 }, 'BAD_DURATION'],
])('refuses %o where it is given', (options, code) => {
  expect(() => asOfJoin({ name: 'j', ...options } as never)).toThrow(expect.objectContaining({ code }));
});
