import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BOX, draw } from '../../runtime/observe/client/graph/drawing.js';

const graphs = fc.integer({ min: 1, max: 40 }).chain((size) => {
  const ids = Array.from({ length: size }, (_, index) => `n${index}`);
  const links = fc.array(
    fc.record({ from: fc.constantFrom(...ids), to: fc.constantFrom(...ids), isLoose: fc.boolean() }),
    {
      maxLength: 60,
      size: 'max',
    },
  );
  return fc.record({ ids: fc.constant(ids), links });
});

test('in any graph, boxes stay apart and inside the drawing, and an arrow touches only its own two', () => {
  const property = fc.property(graphs, fc.constantFrom(330, 800, 1400), ({ ids, links }, roomPx) => {
    const { centers, paths, width, height } = draw(ids, links, roomPx);
    /** Below 1 inside the box, and 1 on its edge. */
    const reach = (id: string, { x, y }) =>
      Math.max(Math.abs(x - centers.get(id)!.x) / BOX.width, Math.abs(y - centers.get(id)!.y) / BOX.height) * 2;
    const faults = [];
    for (const [id, { x, y }] of centers) {
      const margins = [x, width - x]
        .map((room) => room - BOX.width / 2)
        .concat([y, height - y].map((room) => room - BOX.height / 2));
      if (!(Math.min(...margins) > -0.01)) faults.push(`${id} sticks out`);
      if (ids.some((other) => other !== id && reach(other, { x, y }) <= 2)) faults.push(`${id} overlaps`);
    }
    for (const [index, { from, to }] of links.entries()) {
      if (from === to) continue;
      const path = paths[index];
      if (Math.abs(reach(from, path[0]) - 1) + Math.abs(reach(to, path.at(-1)) - 1) > 0.01)
        faults.push(`${from}-${to} is loose`);
      if (path.slice(1, -1).some((point) => ids.some((id) => reach(id, point) < 1.01)))
        faults.push(`${from}-${to} hits a box`);
    }
    expect(faults).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('a chain runs straight from left to right, and from the top down where that does not fit', () => {
  const ids = ['c', 'a', 'b'];
  const links = [
    { from: 'a', to: 'b' },
    { from: 'b', to: 'c' },
    { from: 'c', to: 'a' },
  ];
  const order = (roomPx: number, axis: 'x' | 'y') => {
    const { centers } = draw(ids, links, roomPx);
    return ids.toSorted((a, b) => centers.get(a)![axis] - centers.get(b)![axis]).join('');
  };
  expect([order(1400, 'x'), order(330, 'y')]).toEqual(['abc', 'abc']);
});

test('parallel chains do not cross, in whatever order their nodes are listed', () => {
  const links = ['a', 'b', 'c'].map((chain) => ({ from: `${chain}1`, to: `${chain}2` }));
  const { centers } = draw(['a1', 'b1', 'c1', 'c2', 'a2', 'b2'], links, 1400);
  for (const { from, to } of links) expect(centers.get(from)!.y).toBeCloseTo(centers.get(to)!.y);
});
