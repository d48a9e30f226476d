/** The generated code of the wire, against the stored encoding. */
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ByteReader, ByteWriter } from '../../runtime/codec/bytes.js';
import { StoredCodec } from '../../runtime/codec/stored/stored-codec.js';
import { FLOAT64S, INT32S, SHAPED, ShapeSite, STORED } from '../../runtime/codec/wire/shape-code.js';
import { ShapeRegistry } from '../../runtime/codec/wire/shape-registry.js';
import { WireCodec } from '../../runtime/codec/wire/wire-codec.js';
import { outcomeOf, pictureOf, Point, recurring } from './recurring.js';

const stored = new StoredCodec({ Point });

function wire() {
  const shapes = ShapeRegistry.allocate();
  const [sender, receiver, site] = [new WireCodec(stored, shapes), new WireCodec(stored, shapes), new ShapeSite()];
  return (value: unknown) => {
    const writer = new ByteWriter(1);
    sender.write(writer, value, site, 'h', 'message');
    const reader = Object.assign(new ByteReader(), { key: () => 'h' }).open(writer.bytes, writer.at);
    const copy = receiver.read(reader);
    expect(reader.at).toBe(writer.at);
    return { copy, tag: writer.bytes[0], bytes: writer.written() };
  };
}

describe('the wire', () => {
  test('gives what the stored encoding gives, or refuses alike', () => {
    const send = wire();
    const holds = (value: unknown) => {
      const expected = outcomeOf(() => stored.decode(stored.encode(value, 'message')));
      expect(pictureOf(outcomeOf(() => send(value).copy))).toBe(pictureOf(expected));
    };
    fc.assert(fc.property(recurring(Symbol(), new (class extends Date {})()), holds), { seed: 1, numRuns: 1000 });
  });

  test('holds no field names for shapes that alternate, in long arrays and deep down too', () => {
    const send = wire();
    const item = (n: number) => (n % 3 === 0 ? { named: new Date(n) } : { named: null, optional: BigInt(n) });
    const deep = Array.from({ length: 20 }).reduce((named) => ({ named }), undefined);
    const messages = [{ items: Array.from({ length: 200 }, (_, n) => item(n)) }, { deep }, item(0), item(1)];
    for (const message of [...messages, ...messages]) send(message);
    for (const message of [...messages, ...messages]) {
      const { copy, tag, bytes } = send(message);
      expect([copy, tag, bytes.includes('named')]).toStrictEqual([message, SHAPED, false]);
    }
  });

  test('puts the numbers of an array side by side', () => {
    const send = wire();
    send([]);
    expect(send([1, -0, -(2 ** 31)])).toMatchObject({ copy: [1, 0, -(2 ** 31)], tag: INT32S });
    expect(send([1, -0, 2 ** 31, NaN])).toMatchObject({ copy: [1, 0, 2 ** 31, NaN], tag: FLOAT64S });
  });

  test('takes a message that is within the limit only in the stored encoding', () => {
    const { copy, tag } = wire()(['x'.repeat(15e6), Array(5e5).fill(1)]);
    expect([(copy as { length: number }[]).map(({ length }) => length), tag]).toEqual([[15e6, 5e5], STORED]);
  });
});
