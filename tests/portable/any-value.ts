/** Draws every kind of value that can be stored, and objects that look like the tags for them. */
import fc from 'fast-check';
import { Declined, Money } from './apps/everything.js';

const TAGS = ['$', '$$', '$map', '$$map', '$date', '$class', '$error', '$enumerable', '$undefined', '$Buffer'];
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('\ud800', '\ufeffa', '\u2028\x7f\r\n', '"\\'));
const name = fc.oneof(text, fc.constantFrom(...TAGS, '__proto__', 'constructor', 'toJSON', '7', 'type', 'continues'));
const bytes = fc.uint8Array({ minLength: 16, maxLength: 16 });
const VIEWS = [Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array];

const leaf = fc.oneof(
  fc.constantFrom(undefined, null, true, NaN, Infinity, -Infinity, 2 ** 53 + 2, 1e21, 5e-324),
  fc.double().map((number) => number + 0),
  fc.bigInt(),
  text,
  fc.date({ noInvalidDate: true }),
  bytes.map((array) => Buffer.from(array)),
  bytes.map(({ buffer }) => buffer),
  fc
    .tuple(fc.constantFrom(...VIEWS, Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView), bytes)
    .map(([View, { buffer }]) => new View(buffer)),
  fc.constant(Float64Array.of(-0, NaN, Infinity)),
);

function withFields(object: object, entries: [string, unknown][]): object {
  for (const [field, value] of entries)
    Object.defineProperty(object, field, { value, enumerable: true, writable: true, configurable: true });
  return object;
}

export const { value: anyValue } = fc.letrec((tie) => {
  const part = tie('value');
  const fields = fc.array(fc.tuple(name, part), { maxLength: 3 });
  const blank = fc.constantFrom(
    () => ({}),
    () => ({}),
    () => Object.create(null),
    () => new Money(1),
    () => new RangeError('Too far', { cause: 7n }),
    () => Object.assign(new Declined('No'), { name: 'Declined', code: 402 }),
  );
  return {
    value: fc.oneof(
      { maxDepth: 3 },
      leaf,
      fc.array(part, { maxLength: 3 }),
      fc.tuple(blank, fields).map(([make, entries]) => withFields(make(), entries)),
      fc.array(fc.tuple(part, part), { maxLength: 2 }).map((entries) => new Map(entries)),
      fc.array(part, { maxLength: 2 }).map((items) => new Set(items)),
    ),
  };
});
