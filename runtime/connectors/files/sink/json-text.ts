/** JSON for every value that can be stored, including those that `JSON.stringify` refuses or writes as `{}`. */

export function jsonLines(records: readonly unknown[]): string {
  let text = '';
  for (const record of records) text += `${jsonText(record)}\n`;
  return text;
}

export function jsonText(value: unknown): string {
  // A replacer makes JSON.stringify several times slower, so it is used only where it changes something.
  return (isPlain(value) ? JSON.stringify(value) : JSON.stringify(value, replace)) ?? 'null';
}

/** What JSON gets in place of `value`, one level deep. docs/files.md has the table. */
export function jsonForm(value: unknown): unknown {
  // As a JSON number, most readers would round it.
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return value.toJSON();
  if (value instanceof Map || value instanceof Set) return [...value];
  if (value instanceof Error) return { name: value.name, message: value.message, ...(value as object) };
  if (Buffer.isBuffer(value)) return value.toString('base64');
  if (ArrayBuffer.isView(value)) return Array.from(value as Uint8Array);
  return value;
}

function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
  // `value` has been through toJSON, which is right for a user's class but not for a Buffer.
  return jsonForm(Buffer.isBuffer(this[key]) ? this[key] : value);
}

function isPlain(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object' || value === null) return typeof value !== 'bigint';
  if (Array.isArray(value)) return value.every(isPlain);
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const key in value) if (!isPlain((value as Record<string, unknown>)[key])) return false;
  return true;
}
