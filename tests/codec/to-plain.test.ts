import { expect, test } from 'vitest';
import { ClassRegistry } from '../../runtime/codec/stored/classes.js';
import { toPlain } from '../../runtime/codec/stored/to-plain.js';

class Registered {
  constructor(readonly inner: unknown) {}
}
class Foreign {
  constructor(readonly inner: unknown) {}
}
const plain = (value: unknown) => toPlain(value, new ClassRegistry({ Registered }));

test('instances of unregistered classes become plain objects wherever they lie, and the original stays as it was', () => {
  const holding = (item: unknown) => [{ item }, new Map([['k', item]]), new Set([item]), new Registered(item)];
  const given = holding(new Foreign(new Foreign(1n)));
  expect(plain(given)).toStrictEqual(holding({ inner: { inner: 1n } }));
  expect(given).toStrictEqual(holding(new Foreign(new Foreign(1n))));
});

test('a value that needs no change is not copied', () => {
  const value = { list: [NaN, new Date(0)], bytes: Buffer.of(1), map: new Map([[1, {}]]), own: new Registered([]) };
  expect(plain(value)).toBe(value);
});

test('a subclass of Array, Map or Set becomes its base', () => {
  const given = [class extends Array {}.of(1), new (class extends Map {})([[1, 2]]), new (class extends Set {})([3])];
  expect(plain(given)).toStrictEqual([[1], new Map([[1, 2]]), new Set([3])]);
});

test("defaults on a prototype are kept, and a library's methods and type are not", () => {
  const message = Object.assign(Object.create({ count: 0, name: '', $type: {}, toJSON() {} }), { name: 'a' });
  expect(plain(message)).toStrictEqual({ name: 'a', count: 0 });
});

test('__proto__ is a field like any other', () => {
  const instance = Object.setPrototypeOf(JSON.parse('{"__proto__":{"a":1}}'), Foreign.prototype);
  expect(JSON.stringify(plain(instance))).toBe('{"__proto__":{"a":1}}');
});

test('what has no fields to show for its content is not emptied, and a cycle ends', () => {
  for (const opaque of [new URL('file:///a'), /a/, Promise.resolve()]) expect(plain(opaque)).toBe(opaque);
  const cycle: unknown[] = [];
  cycle.push(cycle, cycle);
  expect(plain(cycle)).toBe(cycle);
});
