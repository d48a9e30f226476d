import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PAGE_CELLS, PagedCells } from '../../../runtime/state/collections/paged-cells.js';

const nearPageEdge = fc
  .tuple(fc.nat(3), fc.integer({ min: -1, max: 1 }))
  .map(([pages, by]) => Math.max(0, pages * PAGE_CELLS + by));
const steps = fc.array(fc.tuple(fc.constantFrom('numbers', 'strings', 'truncate', 'drop', 'set'), nearPageEdge), {
  maxLength: 6,
});

test('paged cells behave as one array, on and beside the edges of pages', () => {
  const play = (played: [string, number][]) => {
    const cells = new PagedCells();
    let plain: unknown[] = [];
    for (const [step, count] of played) {
      const within = Math.min(count, plain.length);
      if (step === 'truncate') cells.truncate((plain.length = within));
      else if (step === 'drop') {
        cells.dropCells(within);
        plain = plain.slice(within);
      } else if (step === 'set') {
        if (count < plain.length) cells.setCell(count, (plain[count] = 'set'));
      } else
        for (let n = 0; n < count; n++) cells.pushCell((plain[plain.length] = step === 'numbers' ? n + 0.5 : `${n}`));
      const from = Math.min(count, plain.length);
      const copy = cells.copyCells(from);
      expect(cells.copyCells(0, from).join()).toBe(plain.slice(0, from).join());
      expect([cells.cellCount, copy.length]).toEqual([plain.length, plain.length - from]);
      expect(
        plain.findIndex((value, at) => cells.cellAt(at) !== value || (at >= from && copy[at - from] !== value)),
      ).toBe(-1);
    }
  };
  fc.assert(fc.property(steps, play), { seed: 1, numRuns: 50 });
});
