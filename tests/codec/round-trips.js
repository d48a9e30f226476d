/** Checks that random values come back unchanged by every path. A script, so that it can run under Node's flags. */
import assert from 'node:assert';
import fc from 'fast-check';
import { ByteReader, ByteWriter } from '../../dist/runtime/codec/bytes.js';
import { canGenerate } from '../../dist/runtime/codec/generate.js';
import { SHAPED, ShapeSite } from '../../dist/runtime/codec/wire/shape-code.js';
import { ShapeRegistry } from '../../dist/runtime/codec/wire/shape-registry.js';
import { StoredCodec } from '../../dist/runtime/codec/stored/stored-codec.js';
import { WireCodec } from '../../dist/runtime/codec/wire/wire-codec.js';

class Point {}
const KEY = 'the key';

const anyChar = fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code));
const awkward = [
  '__proto__',
  'constructor',
  'toJSON',
  'hasOwnProperty',
  'toString',
  'length',
  '0',
  '7',
  '',
  '"]; throw 1; //',
  '\u2028',
];
const names = fc.oneof(
  { weight: 4, arbitrary: fc.constantFrom('a', 'b', 'c') },
  fc.constantFrom(...awkward),
  fc.string({ unit: anyChar }),
);
const texts = fc.oneof(
  fc.string({ maxLength: 70, size: 'max' }),
  fc.string({ unit: anyChar }),
  fc.string({ unit: 'binary', maxLength: 90, size: 'max' }),
  fc.constantFrom(KEY, 'ÿ'.repeat(40), 'ÿ'.repeat(41), 'Ā', '\ufeff', '\ufeff'.padEnd(200), '\0', 'half \ud83d'),
);
const leaves = fc.oneof(
  texts,
  fc.integer(),
  fc.maxSafeInteger(),
  fc.double().map((number) => number + 0),
  fc.constantFrom(undefined, null, true, false, NaN, 2 ** 31, -(2 ** 31), 2 ** 32, 0n, 2n ** 63n, -(2n ** 63n)),
  fc.oneof(
    fc.bigInt(),
    fc.date({ noInvalidDate: true }),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.uint8Array(),
    fc.uint8Array().map(({ buffer }) => buffer),
    fc.int16Array().map((array) => array.subarray(1)),
    fc.float64Array(),
    fc.bigUint64Array(),
  ),
);
const { value: values } = fc.letrec((tie) => {
  const items = fc.array(tie('value'), { maxLength: 4 });
  const object = fc.array(fc.tuple(names, tie('value')), { maxLength: 4 }).map(Object.fromEntries);
  const container = fc.oneof(
    { weight: 6, arbitrary: object },
    { weight: 2, arbitrary: items },
    fc.array(leaves, { minLength: 63, maxLength: 66 }),
    items.map((some) => new Set(some)),
    fc.array(fc.tuple(tie('value'), tie('value')), { maxLength: 3 }).map((entries) => new Map(entries)),
    object.map((fields) => Object.setPrototypeOf(fields, Point.prototype)),
    object.map((fields) => Object.setPrototypeOf(fields, null)),
  );
  return { value: fc.oneof({ maxDepth: 8, depthSize: 'medium' }, leaves, container) };
});

const shapes = ShapeRegistry.allocate();
const [sender, receiver] = [0, 1].map(() => new WireCodec(new StoredCodec({ Point }), shapes));
const site = new ShapeSite();
let shaped = 0;

function check(value) {
  const stored = sender.stored.encode(value, 'value');
  const copies = [receiver.stored.decode(stored)];
  // A shape gets its code when it is seen again, and the site remembers it from then on.
  for (let sighting = 0; sighting < 3; sighting++) {
    const writer = new ByteWriter(8);
    sender.write(writer, value, site, KEY, 'value');
    if (writer.bytes[0] === SHAPED) shaped++;
    const reader = Object.assign(new ByteReader(), { key: () => KEY });
    copies.push(receiver.read(reader.open(writer.bytes, writer.at)));
    assert.strictEqual(reader.at, writer.at);
    copies.push(sender.copy(value, site, 'value'));
    const transcoded = new ByteWriter(8);
    receiver.transcode(reader.open(writer.bytes, writer.at), transcoded);
    assert.deepStrictEqual(Buffer.from(transcoded.written()), Buffer.from(stored));
    // A copy that shared memory with its frame would change now.
    writer.bytes.fill(0);
  }
  stored.fill(0);
  for (const copy of copies) assert.deepStrictEqual(copy, value);
}

fc.assert(fc.property(values, check), { seed: Number(process.argv[2]), numRuns: Number(process.argv[3]) });
console.log(JSON.stringify({ canGenerate, usedShapes: shaped > 0 }));
