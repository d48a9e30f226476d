/** Values as JSON. What JSON has no form for becomes an object whose first name begins with `$`. */
import { types } from 'node:util';
import { ERROR_CLASSES, HIDDEN_FIELDS, isEnumerable } from '../codec/stored/errors.js';
import { bytesOf } from '../codec/stored/tagged.js';

/** For reading, as `--json` prints it: `undefined` is `null`, and an error is an instance like any other. */
export function jsonText(value: unknown): string {
  return textOf(value, false);
}

/** No two values that a checkpoint can tell apart have the same text. */
export function exactJson(value: unknown): string {
  return textOf(value, true);
}

function textOf(value: unknown, isExact: boolean): string {
  if (value === undefined) return isExact ? '{"$undefined":true}' : 'null';
  if (typeof value === 'bigint') return `{"$bigint":"${value}"}`;
  if (typeof value === 'number' && !Number.isFinite(value)) return `{"$number":"${value}"}`;
  if (isExact && Object.is(value, -0)) return '{"$number":"-0"}';
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${Array.from(value, (item) => textOf(item, isExact)).join()}]`;
  const builtIn = builtInForm(value, isExact);
  const tags = builtIn ? [builtIn] : classTags(value, isExact);
  // A field of the user's that begins with $ gets a second one, so that it is never taken for a tag.
  const fields = builtIn
    ? []
    : (types.isNativeError(value) ? Object.getOwnPropertyNames(value) : Object.keys(value)).map((name): Field => [
        name.startsWith('$') ? `$${name}` : name,
        (value as Record<string, unknown>)[name],
      ]);
  return `{${[...tags, ...fields].map(([name, part]) => `${JSON.stringify(name)}:${textOf(part, isExact)}`).join()}}`;
}

type Field = readonly [name: string, value: unknown];

/** Undefined for an object that is made of its fields. */
function builtInForm(value: object, isExact: boolean): Field | undefined {
  if (value instanceof Date) return ['$date', value.toJSON()];
  if (value instanceof Map) return ['$map', [...value]];
  if (value instanceof Set) return ['$set', [...value]];
  if (!(value instanceof ArrayBuffer) && !ArrayBuffer.isView(value)) return undefined;
  const isBytes = Buffer.isBuffer(value) || !types.isTypedArray(value) || (isExact && hasMarkedNaN(value));
  return [`$${value.constructor.name}`, isBytes ? bytesOf(value).toString('base64') : [...(value as Uint8Array)]];
}

/** A NaN has many bit patterns, and a number keeps none but the usual one. */
function hasMarkedNaN(array: NodeJS.TypedArray): boolean {
  if (!(array instanceof Float32Array || array instanceof Float64Array) || !array.includes(NaN)) return false;
  return !bytesOf(array.map((item) => (Number.isNaN(item) ? NaN : item))).equals(bytesOf(array));
}

function classTags(value: object, isExact: boolean): Field[] {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype) return [];
  if (prototype === null) return isExact ? [['$class', null]] : [];
  const { name } = prototype.constructor;
  if (!isExact || !types.isNativeError(value)) return [['$class', name]];
  const tag = ERROR_CLASSES[name]?.prototype === prototype ? '$error' : '$errorClass';
  const shown = HIDDEN_FIELDS.filter((field) => isEnumerable(value, field));
  return [[tag, name], ...(shown.length > 0 ? [['$enumerable', shown] as const] : [])];
}
