import { expect, test } from 'vitest';
import { placesFor } from '../../../runtime/state/keys/read-ahead.js';
import { RowChunks } from '../../../runtime/state/keys/row-chunks.js';
import { SlotFlags } from '../../../runtime/state/keys/slot-flags.js';
import { RECENT, UNSAVED } from '../../../runtime/state/rows/flags.js';

test('rows begin empty, and keep their flags, pins, numbers and objects as chunks grow and follow each other', () => {
  const count = 2 ** 21 + 1000;
  const chunks = new RowChunks(2);
  const flags = new SlotFlags(chunks);
  const hasObject = (slot: number) => slot % 4096 === 0 || slot % 4096 === 4095;
  const wrong = [];
  for (let slot = 0; slot < count; slot++) {
    chunks.create(slot);
    if (flags.of(slot) !== 0 || chunks.pinsOf(slot) !== 0 || !Number.isNaN(chunks.numberAt(slot, 1))) wrong.push(slot);
    flags.used(slot, slot);
    // With the flags, these bits make a NaN that a copy of numbers need not keep.
    chunks.addPins(slot, 0x7ff00000);
    chunks.numbers[chunks.chunkOf(slot)][chunks.baseOf(slot) + 1] = slot + 0.5;
    chunks.slot = slot;
    if (hasObject(slot)) chunks.set(1, `object ${slot}`);
  }
  chunks.touch(Int32Array.of(0, -1, 2 ** 21 - 1, 2 ** 21, count - 1), 5, placesFor(5));
  for (let slot = 0; slot < count; slot++) {
    const isKept =
      (flags.of(slot) & ~(RECENT | UNSAVED)) === slot &&
      chunks.pinsOf(slot) === 0x7ff00000 &&
      chunks.numberAt(slot, 1) === slot + 0.5 &&
      chunks.objectAt(slot, 1) === (hasObject(slot) ? `object ${slot}` : undefined);
    if (!isKept) wrong.push(slot);
  }
  expect(wrong.slice(0, 10)).toEqual([]);
  expect(chunks.numbers.map((numbers) => numbers[1])).toEqual([NaN, NaN]);
});
