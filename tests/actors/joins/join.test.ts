import { deadLetters, defineApp, from, input, join } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { describe, expect, it } from 'vitest';
import { startPushed } from './rig.js';

const LAST = 8.64e15;

describe('with within', () => {
  it('pairs come at once, with both bounds included and the later timestamp', async () => {
    const { push, advance, lines } = await startPushed({ kind: 'inner', within: { before: 3, after: 5 } });
    for (const at of [6, 7, 15]) push('right', at);
    push('left', 10);
    push('right', 16);
    push('right', 10, 10, 'another key');
    await advance(0);
    expect(await lines()).toEqual(['a: 10 & 15 at 15', 'a: 10 & 7 at 10']);
  });

  it('a lone record comes out, and its state goes, exactly when the watermark rules out a partner', async () => {
    const { push, advance, lines, held } = await startPushed({ kind: 'full', within: { before: 3, after: 5 } });
    push('left', 10);
    push('right', 20);
    await advance(14);
    expect([await lines(), await held()]).toEqual([[], { keys: 1, timers: 2 }]);
    await advance(15);
    await advance(22);
    expect(await lines()).toEqual(['a: 10 & - at 15']);
    await advance(23);
    expect([await lines(), await held()]).toEqual([['a: - & 20 at 23', 'a: 10 & - at 15'], { keys: 0, timers: 0 }]);
  });

  it('a record at the watermark is late, and one after it still finds the oldest partner', async () => {
    const { push, advance, lines } = await startPushed({ kind: 'left', within: { before: 0, after: 5 } });
    push('left', 10);
    await advance(14);
    push('right', 14);
    push('right', 15);
    await advance(100);
    expect(await lines()).toEqual(['a: 10 & 15 at 15', 'a: late right 14']);
  });
});

it('windows are aligned to the epoch, before it too, and close at end - 1', async () => {
  const { push, advance, lines, held } = await startPushed({ kind: 'left', window: 10 });
  for (const at of [-11, -10, 0]) push('left', at);
  for (const at of [-1, 10]) push('right', at);
  await advance(8);
  expect(await lines()).toEqual(['a: -10 & -1 at -1', 'a: -11 & - at -11']);
  await advance(19);
  expect([(await lines()).at(-1), await held()]).toEqual(['a: 0 & - at 9', { keys: 0, timers: 0 }]);
});

it.each([{ within: { before: LAST, after: LAST } }, { window: 7e15 }])(
  'a record that would wait past the range of timestamps leaves at its end: %o',
  async (bound) => {
    const { system, joined, push, held, advance } = await startPushed({ kind: 'left', ...bound });
    for (let back = 0; back < 20; back++) push('left', LAST - back, back);
    push('left', LAST, 20, 'b');
    push('right', LAST - 5, 21);
    await advance(LAST);
    const pairs = system.collected(joined.outputs.pairs);
    expect([pairs.length, pairs.at(-1)!.right, await held()]).toEqual([21, undefined, { keys: 0, timers: 0 }]);
  },
);

it.each([
  ['left', 0],
  ['right', 0],
  ['right', 2],
] as const)('the drain emits lone %s records that take several turns, beside %i open windows', async (side, open) => {
  const { system, joined, push } = await startPushed({ kind: 'full', window: 1000 });
  for (let window = 1; window <= open; window++) push(side, -1000 * window, -window);
  for (let value = 0; value < 1025; value++) push(side, 5, value);
  await system.stop({ drain: true });
  expect(system.collected(joined.outputs.pairs).map((pair) => pair[side]!.value)).toEqual(
    Array.from({ length: open + 1025 }, (_, index) => index - open),
  );
});

it('a window that opened while two others were open keeps its records once those have closed', async () => {
  const { push, advance, lines } = await startPushed({ kind: 'full', window: 10 });
  for (const at of [0, 10, 20]) push('right', at);
  await advance(19);
  push('left', 21);
  await advance(29);
  expect(await lines()).toEqual(['a: - & 0 at 9', 'a: - & 10 at 19', 'a: 21 & 20 at 21']);
});

describe('with no bound', () => {
  it('takes any value as a record, and needs no timestamps', async () => {
    const joined = join<unknown, unknown>({ name: 'joined' });
    await using system = await startTest(defineApp(import.meta.url, { actors: [joined] }));
    for (const record of [null, undefined, 0]) system.send(joined.commands.left, 7, record);
    await system.checkpoint();
    await system.crash({ backend: 'lmdb' });
    system.send(joined.commands.right, 7, new Date(1));
    await system.settle();
    expect(system.collected(joined.outputs.pairs)).toStrictEqual(
      [null, undefined, 0].map((left) => ({ key: '7', left, right: new Date(1) })),
    );
  });

  it('joins late records, and gives a pair the one timestamp that it has', async () => {
    const { system, joined, push, advance, lines } = await startPushed({ kind: 'inner' });
    push('right', 1);
    await advance(50);
    system.send(joined.commands.left, 'a', { key: 'a', at: NaN, value: 9 });
    await system.settle();
    push('right', 2);
    await system.settle();
    expect(await lines()).toEqual(['a: 9 & 1 at 1', 'a: 9 & 2 at 2']);
  });

  it('a late record and one that is on time make a pair that is on time', async () => {
    const [lefts, rights] = [input<number>('lefts'), input<number>('rights')];
    const [first, second] = [
      join<number, number>({ name: 'first' }),
      join({ name: 'second', kind: 'left', within: 0 }),
    ];
    const timed = (side: typeof lefts) =>
      from(side)
        .eventTime(Number)
        .keyBy(() => 'k');
    const flows = [
      timed(lefts).to(first.commands.left),
      timed(rights).to(first.commands.right),
      from(first.outputs.pairs)
        .keyBy(({ key }) => key)
        .to(second.commands.left),
    ];
    await using system = await startTest(defineApp(import.meta.url, { flows }));
    system.push(lefts, 100);
    await system.settle();
    for (const at of [90, 10]) system.push(rights, at);
    await system.stop({ drain: true });
    expect([system.collected(second.outputs.pairs).length, system.collected(second.late)]).toEqual([2, []]);
  });
});

it('a checkpoint does not write a record again because it has matched', async () => {
  const joined = join<string, number>({ name: 'joined' });
  await using system = await startTest(defineApp(import.meta.url, { actors: [joined] }));
  system.send(joined.commands.left, 'k', 'x'.repeat(5000));
  await system.settle();
  expect((await system.checkpoint()).bytes).toBeGreaterThan(5000);
  system.send(joined.commands.right, 'k', 1);
  await system.settle();
  expect((await system.checkpoint()).bytes).toBeLessThan(2500);
});

it('a record that is as deep as a message may be is stored whole, and its pair fails alone', async () => {
  const joined = join({ name: 'joined' });
  await using system = await startTest(defineApp(import.meta.url, { actors: [joined] }));
  let deep: unknown = 1;
  for (let depth = 0; depth < 256; depth++) deep = [deep];
  for (const record of ['before', deep, 'after']) system.send(joined.commands.left, 'k', record);
  await system.settle();
  await system.checkpoint();
  await system.crash();
  system.send(joined.commands.right, 'k', 1);
  await system.settle();
  expect(system.collected(deadLetters)).toMatchObject([{ kind: 'record', error: { code: 'LIMIT_EXCEEDED' } }]);
  expect(system.collected(joined.outputs.pairs).map(({ left }) => left)).toEqual(['before', 'after']);
});

it('a record with no timestamp is a dead letter that says so', async () => {
  const { system, joined } = await startPushed({ kind: 'inner', window: 10 });
  system.send(joined.commands.right, 'a', { key: 'a', at: 1, value: 1 });
  await system.settle();
  expect(system.collected(deadLetters)).toMatchObject([
    { command: 'right', error: { code: 'NO_TIMESTAMP', message: expect.stringContaining('Add eventTime()') } },
  ]);
});

it.each([
  [{ kind: 'left' }, 'BAD_OPTION', 'Give it within or window'],
  [{ kind: 'right', window: 1 }, 'BAD_OPTION', 'Swap its two sides'],
  [{ kind: 'outer', window: 1 }, 'BAD_OPTION', '"inner" or "left" or "full"'],
  [{ within: 1, window: 1 }, 'BAD_OPTION', 'Remove one of them'],
  [{ size: 1 }, 'BAD_OPTION', 'It takes: name, kind, within, window'],
  [{ within: { before: 1, later: 1 } }, 'BAD_OPTION', 'It takes: before, after'],
  [{ within: { before: 1 } }, 'BAD_DURATION', 'within.after of join "j"'],
  [{ within: { before: -1, after: 5 } }, 'BAD_DURATION', 'at least 0 ms'],
  [{ within: null }, 'BAD_DURATION', 'within of join "j"'],
  [{ window: 0 }, 'BAD_DURATION', 'at least 1 ms'],
  [{ name: '' }, 'BAD_OPTION', 'The name of a join'],
])('refuses %o where it is given', (options, code, words) => {
  expect(() => join({ name: 'j', ...options } as never)).toThrow(
    expect.objectContaining({ code, message: expect.stringContaining(words) }),
  );
});
