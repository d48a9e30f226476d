/** The direct way to and from the stored encoding, against msgpackr. */
import fc from 'fast-check';
import { Packr } from 'msgpackr';
import { expect, test } from 'vitest';
import { asBytes, ByteReader, ByteWriter } from '../../runtime/codec/bytes.js';
import { Packer } from '../../runtime/codec/stored/direct/packer.js';
import { Unpacker } from '../../runtime/codec/stored/direct/unpacker.js';
import { StorableCheck } from '../../runtime/codec/stored/storable.js';
import { StateSites, StoredCodec } from '../../runtime/codec/stored/stored-codec.js';
import { toTagged } from '../../runtime/codec/stored/tagged.js';
import { outcomeOf, pictureOf, Point, recurring } from './recurring.js';

const packr = new Packr({ useRecords: false, variableMapSize: true, int64AsType: 'bigint' });
const hexOf = (writer: ByteWriter) => writer.written().toString('hex');

test('a value is stored byte for byte as checking it and calling msgpackr stores it, or is refused alike', () => {
  const codec = new StoredCodec({ Point });
  const sites = new StateSites();
  const isSame = (value: unknown) => {
    const [direct, general] = [new ByteWriter(1), new ByteWriter(1)];
    const expected = outcomeOf(() => {
      const isPlain = new StorableCheck(codec.classes).run(value, 'value', 0, Infinity);
      general.uint8(isPlain ? 2 : 3);
      general.sized(packr.pack(isPlain ? value : toTagged(value, codec.classes)));
    });
    const outcome = outcomeOf(() => codec.write(direct, value, 'value', 0, Infinity, sites));
    expect([outcome, hexOf(direct)]).toEqual([expected, hexOf(general)]);
  };
  const values = recurring(() => {}, new (class extends Array {})()).filter((value) => typeof value !== 'number');
  fc.assert(fc.property(values, isSame), { seed: 1, numRuns: 2000 });
  expect([typeof sites.plain.code, typeof sites.tagged.code]).toEqual(['function', 'function']);
});

function expectReadAlike(unpacker: Unpacker, packed: Buffer): void {
  // With nothing after it, so that reading past its end throws.
  const reader = new ByteReader().open(asBytes(Uint8Array.from(packed)));
  expect(pictureOf(unpacker.unpack(reader))).toBe(pictureOf(packr.unpack(packed)));
  expect(reader.at).toBe(packed.length);
}

test('what msgpackr has written is read as msgpackr reads it, however its shapes alternate', () => {
  const { classes } = new StoredCodec({ Point });
  const unpacker = new Unpacker();
  const isSame = (value: unknown) => {
    const isPlain = new StorableCheck(classes).run(value, 'value', 0, Infinity);
    expectReadAlike(unpacker, packr.pack(isPlain ? value : toTagged(value, classes)));
  };
  fc.assert(fc.property(recurring([1, 2.5, 'a'], { ab: 1 }, { abcd: 1 }, { abce: 1 }), isSame), {
    seed: 1,
    numRuns: 1500,
  });
  for (const value of [Array(2 ** 16).fill(-200), 'é'.repeat(2 ** 16), Buffer.alloc(300), Buffer.alloc(2 ** 16)])
    isSame(value);
});

test('a value with a mark that no writer uses today is still read', () => {
  expect(new StoredCodec({}).decode(Buffer.from('020691ca3fc00000', 'hex'))).toEqual([1.5]);
});

test.each([15, 16, 48, 49, 0xffff, 0x10000])('%i items, fields or characters are packed directly', (size) => {
  const fields = Object.fromEntries(Array.from({ length: Math.min(size, 300) }, (_, n) => [`f${n}`, n]));
  for (const value of [Array(size).fill(0), fields, 'x'.repeat(size), 'é'.repeat(size)]) {
    const packer = new Packer(false);
    // The last of these has code.
    for (let sighting = 0; sighting < 8; sighting++) {
      const writer = new ByteWriter(1);
      expect([packer.run(writer, value, 0), writer.written().equals(packr.pack(value))]).toEqual([true, true]);
    }
  }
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
