/** Tells, without copying or encoding it, that a record is small plain data, which could travel and would arrive the same. */
import { canGenerate, generate } from '../../codec/generate.js';
import { takeFields } from '../../codec/shapes.js';

/** A larger record travels by itself. */
export const MAX_RECORD_BYTES = 2 ** 18;
const UNFIT = MAX_RECORD_BYTES + 1;
const MAX_DEPTH = 6;
const MAX_FIELDS = 48;
const FIELD_BYTES = 16;

/** `weigh` for records of one shape. It gives undefined for others. */
export type Scale = (record: unknown) => number | undefined;

/** About the size of a value. More than `MAX_RECORD_BYTES` if it is larger, or may be no plain data. */
export function weigh(value: unknown, depth: number): number {
  if (typeof value === 'string') return FIELD_BYTES + value.length;
  if (typeof value === 'bigint') return BigInt.asIntN(128, value) === value ? FIELD_BYTES : UNFIT;
  if (typeof value === 'function' || typeof value === 'symbol' || depth > MAX_DEPTH) return UNFIT;
  if (typeof value !== 'object' || value === null) return FIELD_BYTES;
  const prototype: unknown = Object.getPrototypeOf(value);
  let bytes = FIELD_BYTES;
  if (prototype === Array.prototype && Array.isArray(value)) {
    for (let at = 0; at < value.length && bytes <= MAX_RECORD_BYTES; at++) bytes += weigh(value[at], depth + 1);
  } else if (prototype === Object.prototype) {
    for (const name in value) {
      bytes += name.length + weigh((value as Record<string, unknown>)[name], depth + 1);
      if (bytes > MAX_RECORD_BYTES) break;
    }
  } else if (prototype !== Date.prototype) return UNFIT;
  return bytes;
}

export const weighPrimitive: Scale = (record) => (typeof record === 'object' ? undefined : weigh(record, 0));

/** Undefined unless it is a plain object, and code may be generated. */
export function scaleFor(record: unknown): Scale | undefined {
  if (typeof record !== 'object' || record === null || Object.getPrototypeOf(record) !== Object.prototype) return;
  const names = Object.keys(record);
  if (!canGenerate || names.length > MAX_FIELDS) return;
  const sums = names.map(
    (_, at) => `
      if (typeof field${at} === 'string') bytes += field${at}.length;
      else if (typeof field${at} !== 'number') bytes += weigh(field${at}, 1);`,
  );
  return generate(
    { weigh },
    `return function weighShape(value) {
      if (typeof value !== 'object' || value === null) return;
      ${takeFields(names)}
      let bytes = ${FIELD_BYTES * (names.length + 1)};
      ${sums.join('')}
      return bytes;
    };`,
  );
}
