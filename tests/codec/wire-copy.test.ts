/** `WireCodec.copy`, against writing and then reading. */
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ByteReader, ByteWriter } from '../../runtime/codec/bytes.js';
import { StoredCodec } from '../../runtime/codec/stored/stored-codec.js';
import { ShapeSite } from '../../runtime/codec/wire/shape-code.js';
import { ShapeRegistry } from '../../runtime/codec/wire/shape-registry.js';
import { WireCodec } from '../../runtime/codec/wire/wire-codec.js';
import { objectsIn, outcomeOf, pictureOf, Point, recurring } from './recurring.js';

const codec = new WireCodec(new StoredCodec({ Point }), ShapeRegistry.allocate());
const site = new ShapeSite();
const copy = (value: unknown) => codec.copy(value, site, 'message');

function writeAndRead(value: unknown): unknown {
  const writer = new ByteWriter(16);
  codec.write(writer, value, site, undefined, 'message');
  return codec.read(Object.assign(new ByteReader(), { key: () => '' }).open(writer.bytes, writer.at));
}

function nested(levels: number, wrap: (inner: unknown) => unknown): unknown {
  return Array.from({ length: levels }).reduce(wrap, 1);
}

describe('a copy of a message', () => {
  test('is what writing and reading give, or is refused as writing is, and shares no object', () => {
    const detached = new ArrayBuffer(1);
    structuredClone(detached, { transfer: [detached] });
    const error = Object.assign(new RangeError('e'), { code: -0, socket: /x/, stack: 'here' });
    const holds = (value: unknown) => {
      const copied = outcomeOf(() => copy(value));
      expect(pictureOf(copied)).toBe(pictureOf(outcomeOf(() => writeAndRead(value))));
      const parts = new Set(objectsIn(value));
      expect(objectsIn('value' in copied && copied.value).some((part) => parts.has(part))).toBe(false);
    };
    const values = recurring(error, detached, () => {}, Symbol(), /x/, new (class extends Array {})());
    fc.assert(fc.property(values, holds), { seed: 1, numRuns: 1000 });
    expect(site.copies.code).toBeTypeOf('function');
  });

  test.each([
    ['objects', (a: unknown) => ({ a })],
    ['arrays', (item: unknown) => [item]],
  ])('may have 256 levels of %s, and no more', (_, wrap) => {
    expect(copy(nested(256, wrap))).toEqual(nested(256, wrap));
    expect(() => copy(nested(257, wrap))).toThrow('nested deeper');
    expect(outcomeOf(() => copy(nested(257, wrap)))).toEqual(outcomeOf(() => writeAndRead(nested(257, wrap))));
  });

  test('is refused for a cycle, or for its size in bytes', () => {
    const cycle = { a: [] as unknown[] };
    cycle.a.push(cycle);
    expect(() => copy(cycle)).toThrow('message.a[0] contains itself');
    const wide = '€'.repeat(6e6);
    for (const value of [wide, { a: wide }, nested(40, (a) => ({ a, b: a }))]) {
      expect(() => copy(value)).toThrow('The message is larger than the limit of 16 MiB');
    }
    const large = { a: 'x'.repeat(6e6) };
    expect((copy(large) as typeof large).a === large.a).toBe(true);
  });
});
