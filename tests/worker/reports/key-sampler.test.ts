import { expect, it, vi } from 'vitest';
import { ByteWriter } from '../../../runtime/codec/bytes.js';
import { KeyBuffer } from '../../../runtime/codec/key.js';
import { Random } from '../../../runtime/testing/random.js';
import { BARE, beginFrame, endFrame, Frame, Kind } from '../../../runtime/transport/frame.js';
import { KeySampler } from '../../../runtime/worker/reports/key-sampler.js';

function batchOf(messages: readonly (readonly [key: string, valueBytes: number])[]) {
  const writer = new ByteWriter(256);
  for (const [key, valueBytes] of messages) {
    const start = writer.at;
    beginFrame(writer, Kind.message, 2, new KeyBuffer().setText(key), BARE);
    writer.reserve(valueBytes);
    writer.at += valueBytes;
    endFrame(writer, start);
  }
  return new Frame().open(writer.written());
}

/** Feeds it the batches in turn, `perSecond` of them a second, for eight seconds. */
function fed(batches: Frame[], perSecond: number) {
  const random = new Random(1);
  vi.spyOn(Math, 'random').mockImplementation(() => random.next());
  const clock = { ms: 0, stopwatch: () => clock.ms };
  const sampler = new KeySampler(clock as never);
  for (let n = 0; n < 8 * perSecond; n++, clock.ms += 1000 / perSecond) sampler.sample(batches[n % batches.length]);
  return { sampler, clock };
}

it('estimates rates within 15%, whatever the sizes of messages and their rhythm', () => {
  const round = [
    ['small', 4],
    ['small', 4],
    ['small', 4],
    ['large', 200],
  ] as const;
  const { sampler } = fed([batchOf(Array(250).fill(round).flat())], 1000);
  const [first, second, third] = sampler.hottest();
  expect([first, second, third]).toMatchObject([{ actor: 2, key: 'small' }, { key: 'large' }, undefined]);
  expect(Math.abs(first.rate / 750_000 - 1)).toBeLessThan(0.15);
  expect(Math.abs(second.rate / 250_000 - 1)).toBeLessThan(0.15);
});

it('counts a trickle exactly, and forgets it five seconds after it ends', () => {
  const { sampler, clock } = fed([batchOf([['a', 4]])], 2);
  expect(sampler.hottest()).toEqual([{ actor: 2, key: 'a', rate: expect.closeTo(2) }]);
  clock.ms += 5000;
  expect(sampler.hottest()).toEqual([]);
});

it('names no key when very many are equally cold', () => {
  const batch = (at: number) => batchOf(Array.from({ length: 500 }, (_, n) => [`key-${500 * at + n}`, 4]));
  expect(
    fed(
      Array.from({ length: 40 }, (_, at) => batch(at)),
      1000,
    ).sampler.hottest(),
  ).toEqual([]);
});
