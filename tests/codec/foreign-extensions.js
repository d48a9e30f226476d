// Registers msgpackr extensions in both of its builds, before or after Keyloom's first use, and prints what Keyloom stores.
import { createRequire } from 'node:module';
import * as imported from 'msgpackr';
import { packStructure, unpackStructure } from '../../dist/runtime/checkpoint/log/format.js';
import { StoredCodec } from '../../dist/runtime/codec/stored/stored-codec.js';

const when = process.argv[2];
const value = { bytes: Buffer.from('hello'), none: undefined };
const codec = new StoredCodec({});

function store() {
  const [stored, structure] = [Buffer.from(codec.encode(value, 'value')), packStructure(value)];
  console.log(stored.toString('hex'), structure.toString('hex'), codec.decode(stored), unpackStructure(structure));
}

if (when === 'after') packStructure(codec.encode(value, 'value'));
for (const { addExtension, pack } of when === 'never' ? [] : [imported, createRequire(import.meta.url)('msgpackr')]) {
  addExtension({ Class: Uint8Array, type: 7, pack: (bytes) => bytes, unpack: () => 'foreign' });
  addExtension({ type: 0, unpack: () => 'foreign' });
  if (pack(value.bytes)[2] !== 7) throw new Error("The app's own extension has no effect.");
}
store();
