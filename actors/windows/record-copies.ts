/** Copies of a record for the windows that it falls into. An aggregate may keep or change the one that it is given. */

type Fields = Record<string, unknown>;

/** Whether `{ ...record }` is a whole copy, which takes a fraction of the time of `copyRecord`. */
export function isFlat(record: unknown): record is Fields {
  if (typeof record !== 'object' || record === null || Object.getPrototypeOf(record) !== Object.prototype) return false;
  for (const name in record) {
    const part = (record as Fields)[name];
    if (typeof part === 'object' && part !== null) return false;
  }
  return true;
}

/** A record has come as a message, so it is a tree of storable values and needs no check. */
export function copyRecord<T>(record: T): T {
  return (typeof record === 'object' && record !== null ? copyObject(record) : record) as T;
}

function copyObject(value: object): unknown {
  if (Array.isArray(value)) return value.map(copyRecord);
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype) return withPartsCopied({ ...value });
  if (value instanceof Date) return new Date(value);
  if (value instanceof Map) return new Map(Array.from(value, copyRecord));
  if (value instanceof Set) return new Set(Array.from(value, copyRecord));
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return structuredClone(value);
  const copy = Object.setPrototypeOf(value instanceof Error ? new Error() : {}, prototype) as Fields;
  return withPartsCopied(Object.defineProperties(copy, Object.getOwnPropertyDescriptors(value)), true);
}

function withPartsCopied(fields: Fields, hasHidden = false): Fields {
  for (const name of hasHidden ? Object.getOwnPropertyNames(fields) : Object.keys(fields)) {
    const part = fields[name];
    if (typeof part === 'object' && part !== null) fields[name] = copyObject(part);
  }
  return fields;
}
