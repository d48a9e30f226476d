/** The JSON of `--json`. What JSON has no form for becomes an object whose first name begins with `$`. */
import { types } from 'node:util';

export function jsonText(value: unknown): string {
  if (value === undefined) return 'null';
  if (typeof value === 'bigint') return `{"$bigint":"${value}"}`;
  if (typeof value === 'number' && !Number.isFinite(value)) return `{"$number":"${value}"}`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${Array.from(value, jsonText).join()}]`;
  return `{${fieldsOf(value).join()}}`;
}

function fieldsOf(value: object): string[] {
  const tagged = (tag: string, content: unknown): string => `"$${tag}":${jsonText(content)}`;
  if (value instanceof Date) return [tagged('date', value.toJSON())];
  if (value instanceof Map) return [tagged('map', [...value])];
  if (value instanceof Set) return [tagged('set', [...value])];
  if (Buffer.isBuffer(value)) return [tagged('Buffer', value.toString('base64'))];
  if (value instanceof ArrayBuffer) return [tagged('ArrayBuffer', Buffer.from(value).toString('base64'))];
  if (value instanceof DataView)
    return [tagged('DataView', Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64'))];
  if (ArrayBuffer.isView(value)) return [tagged(value.constructor.name, [...(value as Uint8Array)])];

  const prototype = Object.getPrototypeOf(value) as object | null;
  const className = prototype && prototype !== Object.prototype ? [tagged('class', prototype.constructor.name)] : [];
  // A field of the user's that begins with $ gets a second one, so that it is never taken for a tag.
  const names = types.isNativeError(value) ? Object.getOwnPropertyNames(value) : Object.keys(value);
  const fields = names.map(
    (name) =>
      `${JSON.stringify(name.startsWith('$') ? `$${name}` : name)}:${jsonText((value as Record<string, unknown>)[name])}`,
  );
  return [...className, ...fields];
}
