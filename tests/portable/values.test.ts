import fc from 'fast-check';
import { expect, test } from 'vitest';
import { StoredCodec } from '../../dist/runtime/codec/stored/stored-codec.js';
import { openCodec } from '../../dist/runtime/inspect/open-codec.js';
import { exactJson } from '../../dist/runtime/inspect/value-json.js';
import { ValueMaker } from '../../dist/runtime/portable/import/text/json-value.js';
import { parseExactly } from '../../dist/runtime/portable/import/text/parse-exactly.js';
import { anyValue } from './any-value.js';
import { Declined, Money } from './apps/everything.js';

const ofApp = new StoredCodec({ Money, Declined });
const maker = new ValueMaker((name) => openCodec.classes.prototypeOf(name));
const stored = (codec, value) => Buffer.from(codec.encode(value, 'value'));

/** The space makes the parser look at each token, as it does in a line that someone has edited. */
function throughJson(bytes: Buffer): Buffer {
  const { value } = parseExactly(`{"value": ${exactJson(openCodec.decode(bytes))}}`);
  return stored(openCodec, maker.make(value, 'value'));
}

test('any value comes back from JSON as the very bytes that the app has stored, without the app', () => {
  const comesBack = (value) =>
    void expect(throughJson(stored(ofApp, value)).toString('hex')).toBe(stored(ofApp, value).toString('hex'));
  fc.assert(fc.property(anyValue, comesBack), { seed: 1, numRuns: 600 });
  comesBack(new Date(NaN));
  comesBack(new Float32Array(Uint32Array.of(0x7fc00001, 0xffc00000).buffer));
  comesBack(Array.from({ length: 255 }).reduce((inner) => new Map([[1, inner]]), [1]));
});

test.each([
  [undefined, '{"$undefined":true}'],
  [{ $date: 'mine', $$x: 1 }, '{"$$date":"mine","$$$x":1}'],
  [new Money(250), '{"$class":"Money","cents":250}'],
  [Object.assign(new TypeError('No'), { stack: 'here' }), '{"$error":"TypeError","message":"No","stack":"here"}'],
  [
    Object.assign(new Declined(), { stack: 'here', name: 'D' }),
    '{"$errorClass":"Declined","$enumerable":["name"],"stack":"here","name":"D"}',
  ],
])('writes %o as the manual says', (value, text) => {
  expect(exactJson(openCodec.decode(stored(ofApp, value)))).toBe(text);
});
