import { expect, test } from 'vitest';
import { PartReader, Reach } from '../../../runtime/state/keys/read-parts.js';

const NAME = '"]; throw 1; //';

/** One that has generated its code from objects with an array of objects. */
function trained(): PartReader {
  const reader = new PartReader();
  const values = Array.from({ length: 4 }, () => ({ total: 1, [NAME]: [{ n: 1 }, { n: 2 }, { n: 3 }] }));
  for (let call = 0; call < 8; call++) reader.read(values, values.length, Reach.turn);
  return reader;
}

test('a turn reads ahead an array and its end, and a record its items too, whatever else the state holds', () => {
  const values = [{ [NAME]: [{}, {}, {}] }, null, 'text', { [NAME]: 5 }];
  expect([trained().read(values, 4, Reach.turn), trained().read(values, 4, Reach.record)]).toEqual([2, 5]);
});

test('a value that cannot be read ends only the reading ahead', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const reader = new PartReader();
  for (let call = 0; call < 8; call++) expect(reader.read(Array(4).fill(proxy), 4, Reach.record)).toBe(0);
  expect(trained().read(Array(4).fill(proxy), 4, Reach.record)).toBe(0);
});
