import fc from 'fast-check';
import { Packr } from 'msgpackr';
import { expect, test } from 'vitest';
import { ByteReader, ByteWriter } from '../../runtime/codec/bytes.js';
import { packPlain } from '../../runtime/codec/stored/plain-pack.js';
import { StoredCodec } from '../../runtime/codec/stored/stored-codec.js';

const packr = new Packr({ useRecords: false, variableMapSize: true });
const edges = [5, 7, 8, 15, 16, 31, 32].flatMap((bits) => [-1, 0, 1].map((step) => 2 ** bits + step));
const ascii = (maxLength: number) => fc.string({ unit: 'binary-ascii', maxLength, size: 'max' });
const leaves = fc.oneof(
  fc.constantFrom(...edges, ...edges.map((edge) => -edge), 0, -0, true, false, null),
  fc.integer(),
  fc.double(),
  ascii(64),
);
const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 2 },
    leaves,
    fc.array(tie('tree'), { maxLength: 15, size: 'max' }),
    fc.dictionary(
      ascii(40).map((name) => `_${name}_${name.length}`),
      tie('tree'),
      { maxKeys: 8, noNullPrototype: true },
    ),
  ),
}));

test('small plain values are packed byte for byte as msgpackr packs them', () => {
  const isSame = (value: unknown) => {
    const writer = new ByteWriter(1);
    expect(packPlain(writer, value, 0)).toBe(true);
    expect(writer.written().toString('hex')).toBe(packr.pack(value).toString('hex'));
  };
  fc.assert(fc.property(tree, isSame), { seed: 1, numRuns: 2000 });
});

test.each([
  ['text that is not ASCII', { name: 'é' }],
  ['a field name that is not ASCII', { é: 1 }],
  ['a name that msgpackr would call', { toJSON: 1 }],
  ['a field that is undefined', { none: undefined }],
  ['an instance', [new Date(0)]],
  ['an array of a subclass', new (class extends Array {})()],
  ['sixteen items', Array(16).fill(0)],
  ['sixteen fields', { ...Array(16).fill(0) }],
  ['seven levels', [[[[[[[0]]]]]]]],
])('%s is left to the general encoding', (_, value) => {
  expect(packPlain(new ByteWriter(1), value, 0)).toBe(false);
});

test('a packed value can be passed over and read, however many bytes its length takes', () => {
  const codec = new StoredCodec({});
  const block = Array(15).fill(Array(15).fill('x'.repeat(64)));
  const values = [60, 61, 62, 63].map((length) => ['x'.repeat(61), 'y'.repeat(length)]);
  const nearlyFull = [...block.slice(0, 1), ...block.slice(0, 1), block.slice(0, 14), block[0]];
  const writer = new ByteWriter(1);
  for (const value of [...values, block, nearlyFull]) codec.write(writer, value, 'value');
  const reader = new ByteReader().open(writer.written());
  for (const value of [...values, block, nearlyFull]) expect(codec.decode(codec.skip(reader))).toEqual(value);
  expect(reader.at).toBe(writer.at);
});

test('a getter that throws leaves nothing written', () => {
  const writer = new ByteWriter(1);
  const value = {
    first: 1,
    get second() {
      throw new Error('No value.');
    },
  };
  expect(() => new StoredCodec({}).write(writer, value, 'value')).toThrow('No value.');
  expect(writer.at).toBe(0);
});
