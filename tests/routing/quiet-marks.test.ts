import { defineActor, defineSource, from, input, output } from 'keyloom';
import { expect, test } from 'vitest';
import { Kind } from '../../dist/runtime/transport/frame.js';
import { Mailer } from '../../dist/runtime/transport/mailer.js';
import { QuietMarks } from '../../dist/runtime/transport/watermarks/quiet-marks.js';
import { range, simulate } from '../host/systems.js';
import { plant } from '../simulation/plant.js';

const first = defineActor({
  name: 'first',
  outputs: { passed: output<number>() },
  receive: (at: number, { out }) => out.passed.emit(at),
});
const second = defineActor({ name: 'second', receive: (_: number, ctx) => void (ctx.lateBy && ctx.reportLate()) });
const onward = from(first.outputs.passed)
  .keyBy((at) => `next-${at}`)
  .to(second);

test('a watermark that passes two stages costs each thread two frames, however many threads there are', async () => {
  const threads = 16;
  const ticks = input<number>('ticks');
  const entry = from(ticks)
    .eventTime((at) => at)
    .keyBy((at) => at)
    .to(first);
  const system = await simulate({ flows: [entry, onward] }, { threads });
  system.advanceWatermark(ticks, 0);
  await system.settle();

  let frames = 0;
  plant(Mailer.prototype, 'postToThreads', (post, kind, ...rest) => {
    if (kind === Kind.watermark) frames += threads;
    post(kind, ...rest);
  });
  for (const step of range(10)) {
    system.advanceWatermark(ticks, 1000 * (step + 1));
    await system.settle();
    expect((await system.metrics()).actors.second.watermark).toBe(1000 * (step + 1));
  }
  expect(frames).toBe(10 * 2 * threads);
});

test.each(range(8))('marks left without a frame make no record late, and all arrive, with seed %i', async (seed) => {
  const [splits, batches] = [4, 30];
  const numbers = defineSource<number, number>({
    name: 'numbers',
    splits: () => range(splits).map(String),
    async *read(split, next = 0, { signal }) {
      for (; next < batches; next++) yield { records: [splits * next + Number(split)], position: next + 1 };
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
    },
  });
  const entry = from(numbers)
    .eventTime((at) => at)
    .keyBy((at) => at)
    .to(first);
  let left = 0;
  plant(QuietMarks.prototype, 'leave', (leave, ...args) => (left++, leave(...args)));
  const system = await simulate({ flows: [entry, onward] }, { threads: 4, seed });
  await system.advanceClock(0);
  const slowest = splits * (batches - 1) - 1;
  expect((await system.metrics()).actors.second).toMatchObject({
    messages: splits * batches,
    late: 0,
    watermark: slowest,
  });
  expect(left).toBeGreaterThan(0);
});
