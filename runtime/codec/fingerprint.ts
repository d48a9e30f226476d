/**
 * A short text that is the same for equal values. It is stored, so it depends on no encoding. The order of an object's
 * fields does not count, and that of a map's entries or a set's members does.
 */
import { createHash } from 'node:crypto';

const FINGERPRINT_CHARS = 22;

/** The value must have come through a codec, so that it is finite and storable. */
export function fingerprintOf(value: unknown): string {
  return createHash('sha256').update(textOf(value)).digest('base64url').slice(0, FINGERPRINT_CHARS);
}

function textOf(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return `[${Array.from(value, textOf).join()}]`;
  if (value instanceof Date) return `date(${value.getTime()})`;
  if (value instanceof Map) return `map${textOf([...value])}`;
  if (value instanceof Set) return `set${textOf([...value])}`;
  if (value instanceof ArrayBuffer) return `bytes(${Buffer.from(value).toString('base64')})`;
  if (ArrayBuffer.isView(value)) {
    return `bytes(${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64')})`;
  }
  // An error's stack tells of the run, and not of the value.
  const names = value instanceof Error ? new Set([...Object.keys(value), 'name', 'message']) : Object.keys(value);
  const fields = [...names].sort().map((name) => `${JSON.stringify(name)}:${textOf(Reflect.get(value, name))}`);
  return `{${fields.join()}}`;
}
