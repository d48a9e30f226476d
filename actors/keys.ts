/** Actor keys, and keys made of several parts. */
import { KeyloomError, show } from './checks/errors.js';

/** A number means its decimal text, so `7` and `'7'` are the same key. At most 1,024 bytes of UTF-8. */
export type Key = string | number | bigint;

/** The text that a key stands for. Its length and well-formedness are checked where it is encoded. */
export function keyText(key: unknown): string {
  if (typeof key === 'string') return key;
  if (typeof key === 'bigint') return String(key);
  if (typeof key === 'number' && Number.isFinite(key)) return decimalText(key);
  throw new KeyloomError(
    'BAD_KEY',
    `A key must be a string, a finite number or a bigint, but it is ${show(key)}. ` +
      'Check that the field exists, or use joinKey for a key of several parts.',
  );
}

/** From 1e21 on `String` uses an exponent, which would part a number from the equal bigint. */
function decimalText(key: number): string {
  return Math.abs(key) < 1e21 ? String(key) : String(BigInt(key));
}

/** Joins parts with `|`, escaping as needed, so that different parts never give the same key. */
export function joinKey(...parts: readonly Key[]): string {
  if (parts.length === 0) throw new KeyloomError('BAD_KEY', 'joinKey needs at least one part.');
  return parts.map((part) => keyText(part).replace(/[\\|]/g, '\\$&')).join('|');
}

/** The parts that `joinKey` was given, as text. */
export function splitKey(key: string): string[] {
  const text = keyText(key);
  const parts = [''];
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '|') parts.push('');
    else parts[parts.length - 1] += text[at] === '\\' && at + 1 < text.length ? text[++at] : text[at];
  }
  return parts;
}
