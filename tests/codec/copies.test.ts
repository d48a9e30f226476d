/** Copying, adopting and salvaging, against encoding and decoding. */
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { isolate } from '../../runtime/codec/stored/isolate.js';
import { DROPPED } from '../../runtime/codec/stored/salvage.js';
import { StateSites, StoredCodec } from '../../runtime/codec/stored/stored-codec.js';
import { objectsIn, pictureOf, Point, recurring } from './recurring.js';

const codec = new StoredCodec({ Point });
const roundTrip = (value: unknown) => codec.decode(codec.encode(value, 'value'));

const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(fc.integer(), fc.string({ maxLength: 30, size: 'max' }), fc.bigInt(), fc.constantFrom(null, undefined)),
    fc.oneof(fc.date(), fc.int16Array(), fc.uint8Array().map(Buffer.from)),
    fc.array(tie('tree'), { maxLength: 3 }),
    fc.dictionary(fc.constantFrom('a', 'b', '__proto__', 'constructor'), tie('tree')),
    fc.array(fc.tuple(tie('tree'), tie('tree')), { maxLength: 2 }).map((entries) => new Map(entries)),
    fc.array(tie('tree'), { maxLength: 2 }).map((items) => new Set(items)),
    tie('tree').map((x) => new Point(x)),
  ),
}));

/** It has 2 ** levels paths. Its innermost object calls `onRead` whenever it is walked. */
function doubled(levels: number, onRead = () => 0): object {
  let value: object = Object.defineProperty({}, 'n', { enumerable: true, get: onRead });
  for (let level = 0; level < levels; level++) value = { a: value, b: value };
  return value;
}
const sparse = (length: number) => Object.assign([], { [length - 1]: 1 });

describe('a value that is small in memory and huge when stored', () => {
  test.each<[string, (value: unknown) => unknown]>([
    ['adopt', (value) => codec.adopt(value, undefined, 'value')],
    ['copy', (value) => codec.copy(value, 'value')],
    ['encode', (value) => codec.encode(value, 'value')],
  ])('is refused by %s long before the limit has been copied', (_, use) => {
    for (const hold of [(part: object) => part, (part: object) => Object.assign(new Error('e'), { part })]) {
      let reads = 0;
      expect(() => use(hold(doubled(40, () => reads++)))).toThrow('16 MiB');
      expect(reads).toBeLessThan(300_000);
    }
    expect(() => use({ byId: sparse(3e9) })).toThrow('16 MiB');
  });

  test('loses only the array that is all holes, or the repeats', () => {
    expect(codec.salvage({ byId: sparse(3e9), few: sparse(3) }, 's')).toMatchObject({
      value: { few: [undefined, undefined, 1] },
      loss: { path: 's.byId', code: 'LIMIT_EXCEEDED', count: 1 },
    });
    const { value, loss } = codec.salvage({ good: 1, bad: doubled(40) }, 's');
    expect([(roundTrip(value) as { good: number }).good, loss?.code]).toEqual([1, 'LIMIT_EXCEEDED']);
  });

  test('is told from one whose repeats are within the limit, and a repeat may still lie too deep', () => {
    const row = Array.from({ length: 300 }, (_, n) => [n]);
    expect(roundTrip([row, row, [row]])).toEqual([row, row, [row]]);
    let deep: unknown = row;
    for (let level = 0; level < 254; level++) deep = [deep];
    expect(() => codec.check([row, deep], 'value')).toThrow('nested deeper');
  });
});

describe('an isolated value', () => {
  test('equals the original, and shares no object with it', () => {
    const holds = (inner: unknown) => {
      const copy = isolate({ inner }, codec);
      expect(codec.encode(copy, 'value')).toEqual(codec.encode({ inner }, 'value'));
      expect(objectsIn(copy).filter((part) => objectsIn(inner).includes(part))).toEqual([]);
    };
    fc.assert(fc.property(tree, holds), { seed: 1, numRuns: 300 });
  });

  test('of a shape that recurs keeps each repeat, among few parts and many', () => {
    const holds = (inner: unknown) => {
      const value = { inner, again: { inner } };
      const copy = isolate(value, codec) as typeof value;
      expect(pictureOf(copy)).toBe(pictureOf(value));
      const [parts, copies] = [new Set(objectsIn(value)), new Set(objectsIn(copy))];
      expect([copies.size, [...copies].some((part) => parts.has(part))]).toEqual([parts.size, false]);
    };
    fc.assert(fc.property(recurring(), holds), { seed: 1, numRuns: 300 });
  });

  test('keeps cycles and repeats, and the very parts that no copy could stand for', () => {
    class Secret {
      #n = 1;
      read = () => this.#n;
    }
    const value = { fn() {}, url: new URL('a:b'), secret: new Secret(), many: doubled(40), self: {} };
    value.self = value;
    const copy = isolate(value, new StoredCodec({ Secret })) as Record<string, unknown>;
    const isShared = Object.entries(value).map(([name, part]) => copy[name] === part);
    expect([isShared, copy.self === copy]).toEqual([[true, true, true, false, false], true]);
  });
});

describe('an adopted value', () => {
  test('is stored as the original would be, and shares no object with it', () => {
    const holds = (value: unknown, old: unknown) => {
      const copy = codec.adopt(value, old, 'value');
      expect(codec.encode(copy, 'value')).toEqual(codec.encode(value, 'value'));
      expect(objectsIn(copy).filter((part) => objectsIn(value).includes(part))).toEqual([]);
    };
    fc.assert(fc.property(tree, tree, holds), { seed: 1, numRuns: 300 });
  });

  test('of a shape that recurs is what a restart gives, and shares just the parts that have stayed in place', () => {
    const sites = new StateSites();
    const holds = (fresh: unknown, other: unknown) => {
      const kept = roundTrip(other);
      const value = { a: fresh, b: [kept, { kept }] };
      const copy = codec.adopt(value, { b: [kept] }, 'value', sites);
      expect(pictureOf(copy)).toBe(pictureOf(roundTrip(value)));
      const parts = new Set(objectsIn(value));
      expect(objectsIn(copy).filter((part) => parts.has(part))).toEqual(objectsIn(kept));
    };
    fc.assert(fc.property(recurring(), recurring(), holds), { seed: 1, numRuns: 300 });
    expect(sites.adopted.code).toBeTypeOf('function');
  });

  test('takes over unseen what the old value has in the same place, and copies it anywhere else', () => {
    const part = { isSpoiled: false as unknown };
    const holders = () => [{ part }, [part], new Map([['k', part]]), new Set([part]), new Point(part)];
    expect(objectsIn(codec.adopt({ moved: part }, { part }, 'value'))).not.toContain(part);
    part.isSpoiled = () => {};
    const copies = codec.adopt(holders(), holders(), 'value') as object[];
    expect(copies.map((copy) => objectsIn(copy)[1] === part)).toEqual([true, true, true, true, true]);
  });

  test('may replace one that cannot even be read', () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    expect(codec.adopt({ a: {} }, proxy, 'value')).toEqual({ a: {} });
  });

  test('is refused by its path, or for its size', () => {
    expect(() => codec.adopt({ a: [/x/] }, undefined, 'state.s')).toThrow('state.s.a[0] is an instance of RegExp');
    expect(() => codec.adopt(new Array(2e6).fill(0.5), undefined, 'state.s')).toThrow('16 MiB');
  });
});

describe('salvage', () => {
  test('leaves what was there before a bad part was put into any object', () => {
    const bad = fc.constantFrom<unknown>(() => {}, Symbol(), /x/, 'a cycle');
    const holds = (inner: unknown, place: number, part: unknown) => {
      const value = roundTrip({ inner });
      const before = codec.encode(value, 'value');
      const holders = objectsIn(value).filter(
        (o) => !Array.isArray(o) && !ArrayBuffer.isView(o) && !(o instanceof Date),
      );
      const holder = holders[place % holders.length];
      const added = part === 'a cycle' ? value : part;
      if (holder instanceof Map) holder.set('bad', added);
      else if (holder instanceof Set) holder.add(added);
      else Object.assign(holder, { bad: added });
      const { value: rest, loss } = codec.salvage(value, 'value');
      expect([codec.encode(rest, 'value'), loss?.count]).toEqual([before, 1]);
    };
    fc.assert(fc.property(tree, fc.nat(), bad, holds), { seed: 1, numRuns: 300 });
  });

  test('keeps the places of the other items of an array, and names the first loss', () => {
    const thrower = Object.defineProperty({}, 'x', { enumerable: true, get: () => JSON.parse('{') as unknown });
    expect(codec.salvage({ list: [1, () => {}, 3], thrower }, 'state.s')).toEqual({
      value: { list: [1, undefined, 3], thrower: {} },
      loss: { path: 'state.s.list[1]', code: 'NOT_STORABLE', reason: 'is a function', count: 2 },
    });
    expect(codec.salvage(/x/, 'state.s').value).toBe(DROPPED);
  });

  test('drops only what closes a cycle, however else the objects of the cycle are reached', () => {
    const order: Record<string, unknown> = {};
    const item = { price: 5, parent: order };
    Object.assign(order, { items: [item], selected: item });
    expect(codec.salvage(order, 's')).toMatchObject({ loss: { path: 's.items[0].parent', count: 1 } });
    expect(codec.salvage(order, 's').value).toEqual({ items: [{ price: 5 }], selected: { price: 5 } });
    const ada = { name: 'ada', peer: {} };
    const bob = (ada.peer = { name: 'bob', peer: ada });
    expect(codec.salvage([ada, bob], 's').value).toEqual([{ name: 'ada', peer: { name: 'bob' } }, { name: 'bob' }]);
  });

  test('ends on a web in which everything refers to everything, and on a chain that is too long', () => {
    const web = Array.from({ length: 50 }, (_, id) => ({ id, friends: [] as unknown[] }));
    for (const node of web) node.friends.push(...web);
    expect(new Set(JSON.stringify(codec.salvage(web[0], 'value').value).match(/"id":\d+/g)).size).toBe(50);
    let chain = {};
    for (let level = 0; level < 300; level++) chain = { next: chain };
    expect(JSON.stringify(codec.salvage(chain, 'value').value).match(/{/g)).toHaveLength(256);
  });
});
