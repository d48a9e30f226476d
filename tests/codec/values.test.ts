import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { KeyloomError } from '../../actors/checks/errors.js';
import { ByteReader, ByteWriter } from '../../runtime/codec/bytes.js';
import { recordError, reviveError } from '../../runtime/codec/stored/error-record.js';
import { SHAPED, ShapeSite } from '../../runtime/codec/wire/shape-code.js';
import { MAX_SHAPES } from '../../runtime/codec/shapes.js';
import { ShapeRegistry } from '../../runtime/codec/wire/shape-registry.js';
import { StoredCodec } from '../../runtime/codec/stored/stored-codec.js';
import { WireCodec } from '../../runtime/codec/wire/wire-codec.js';
import { runNode } from '../host/run-node.js';

class Point {
  constructor(readonly x: unknown) {}
}
const stored = new StoredCodec({ Point });

function wire(key?: string) {
  const shapes = ShapeRegistry.allocate();
  const [sender, receiver, site] = [new WireCodec(stored, shapes), new WireCodec(stored, shapes), new ShapeSite()];
  return (value: unknown) => {
    const writer = new ByteWriter(16);
    sender.write(writer, value, site, key, 'message');
    const reader = Object.assign(new ByteReader(), { key: () => '' }).open(writer.bytes, writer.at);
    return { copy: receiver.read(reader), isShaped: writer.bytes[0] === SHAPED };
  };
}

describe('values', () => {
  test.each([
    [[], true],
    [['--disallow-code-generation-from-strings'], false],
  ])('come back unchanged from the wire and from storage, under the flags %j', async (flags, canGenerate) => {
    const { stdout, stderr } = await runNode([...flags, 'tests/codec/round-trips.js', '1', '600']);
    expect(stderr).toBe('');
    expect(JSON.parse(stdout)).toEqual({ canGenerate, usedShapes: canGenerate });
  });

  test('that are short texts stay apart, however often and in whatever order they repeat', () => {
    const send = wire();
    const texts = ['', 'a', 'a\0', 'a\0\0\0\0', 'ÿÿÿÿ', '12345678', '123456789'];
    for (let n = 0; n < 2000; n++) texts.push(`id-${n}`);
    const sent = [...texts, ...texts.toReversed(), ...texts].flatMap((text) => [text, text, text]);
    expect(sent.map((text) => (send({ text }).copy as { text: string }).text)).toEqual(sent);
  });

  test('go by generated code from the second of a shape on, until the shapes run out', () => {
    const send = wire();
    for (let shape = 0; shape <= MAX_SHAPES; shape++) {
      const copy = { [`field${shape}`]: shape };
      const expected = [false, shape < MAX_SHAPES].map((isShaped) => ({ copy, isShaped }));
      expect([send(copy), send(copy)]).toEqual(expected);
    }
  });

  test('of one shape come back whatever each field holds, with up to 48 fields', () => {
    const field = fc.oneof(
      fc.integer(),
      fc.double({ min: 0.1, max: 0.9 }),
      fc.constantFrom('', 'text', null, { a: 1 }),
    );
    const objects = fc
      .integer({ min: 0, max: 48 })
      .chain((size) => fc.array(fc.array(field, { minLength: size, maxLength: size }), { minLength: 4 }));
    const comeBack = (rows: unknown[][]) => {
      const send = wire('');
      const sent = rows.map((fields) => Object.fromEntries(fields.map((value, index) => [`f${index}`, value])));
      const results = sent.map(send);
      expect(results.map(({ copy }) => copy)).toEqual(sent);
      expect(results.at(-1)!.isShaped).toBe(true);
    };
    fc.assert(fc.property(objects, comeBack), { seed: 1, numRuns: 100 });
  });

  test('are not mistaken for a known shape that they resemble', () => {
    const send = wire();
    for (const similar of [{}, { x: 1, y: 2 }, { y: 1 }, new Point(1), Object.assign(Object.create(null), { x: 1 })]) {
      for (const known of [{ x: 0 }, { x: 0 }]) send(known);
      const { copy } = send(similar);
      expect([Object.getPrototypeOf(copy), { ...copy! }]).toEqual([Object.getPrototypeOf(similar), { ...similar }]);
    }
  });

  test('from another realm come back as values of this one', () => {
    const foreign = runInNewContext('({ list: [new Date(5), new Map([[1, new Set([2])]]), new Uint8Array(1)] })');
    expect(wire()(foreign).copy).toStrictEqual({
      list: [new Date(5), new Map([[1, new Set([2])]]), new Uint8Array(1)],
    });
  });

  test('keep an invalid date, and have undefined for a hole', () => {
    const [date, holes] = stored.copy([new Date(NaN), new Array(2)] as const, 'value');
    expect([date.getTime(), holes]).toStrictEqual([NaN, [undefined, undefined]]);
  });

  test.each([
    [{ a: [0, { 'b c': () => {} }] }, 'message.a[1]["b c"] is a function'],
    [{ a: Symbol() }, 'message.a is a symbol'],
    [[Promise.resolve()], 'message[0] is a promise'],
    [new Map([['k', new Point(/x/)]]), 'message.get("k").x is an instance of RegExp'],
    [{ a: new (class Sub extends Point {})(1) }, 'message.a is an instance of Sub'],
    [{ a: new (class Index extends Map {})() }, 'message.a is an instance of Index'],
    [{ a: Object.create({ inherited: 1 }) }, 'message.a is an instance of an unnamed class'],
  ])('that cannot be stored are refused by their path, on every path (%#)', (value, text) => {
    const send = wire();
    for (const write of [send, send, send, () => stored.encode(value, 'message')])
      expect(() => write(value)).toThrow(text);
  });

  test('of a class that is no longer registered are refused by its name', () => {
    expect(() => new StoredCodec({}).decode(stored.encode(new Point(1), 'value'))).toThrow('class "Point"');
  });

  test('that share a part many times over are refused without being written out', () => {
    let doubled: unknown = 'x'.repeat(1000);
    for (let level = 0; level < 100; level++) doubled = { left: doubled, right: doubled };
    expect(() => wire()(doubled)).toThrow('16 MiB');
  });
});

describe('errors', () => {
  const copy = (thrown: unknown) => reviveError(structuredClone(recordError(thrown)));

  test('keep their built-in class, their code and their cause', () => {
    const error = copy(new KeyloomError('STOPPED', 'outer', { cause: new TypeError('inner') }));
    expect(error).toBeInstanceOf(KeyloomError);
    expect(error).toMatchObject({ code: 'STOPPED', message: 'outer', cause: expect.any(TypeError) });
  });

  test('cross threads although they are huge, circular or unreadable', () => {
    const circular = Object.assign(new Error('x'.repeat(2 ** 20)), { blob: Buffer.alloc(2 ** 21), code: 7 });
    expect(copy(Object.assign(circular, { cause: circular }))).toMatchObject({ code: 7, cause: { code: 7 } });
    expect(copy(circular)).not.toHaveProperty('blob');
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    expect(copy(proxy).message).toContain('cannot be read');
  });
});
