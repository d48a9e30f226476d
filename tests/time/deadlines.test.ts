import fc from 'fast-check';
import { expect, it } from 'vitest';
import { type Deadline, Deadlines } from '../../runtime/time/deadlines.js';

it('deadlines ring as a sorted list says, unless they were cancelled', () => {
  const operation = fc.tuple(fc.constantFrom('add', 'add', 'add', 'cancel', 'ring'), fc.nat(99));
  const property = fc.property(fc.array(operation, { size: 'medium' }), (operations) => {
    const deadlines = new Deadlines();
    const made: Deadline[] = [];
    const open = new Set<Deadline>();
    const rung: number[] = [];
    for (const [kind, value] of operations) {
      if (kind === 'add') open.add((made[made.length] = deadlines.add(value, () => rung.push(value))));
      else if (kind === 'cancel') {
        deadlines.cancel(made[value % made.length]);
        open.delete(made[value % made.length]);
      } else {
        const due = [...open].filter((deadline) => deadline.at <= value / 4 && open.delete(deadline));
        deadlines.ringUpTo(value / 4);
        expect(rung.splice(0)).toEqual(due.map(({ at }) => at).sort((a, b) => a - b));
      }
      expect(deadlines.earliest).toBe(Math.min(...[...open].map(({ at }) => at)));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
