/** The one error class of the package, and how errors are described and carried between threads. */
import type { ErrorCode } from './error-codes.js';

/** `code` is stable. The message says what happened, where, and what to do about it. */
export class KeyloomError extends Error {
  /** Any string, because users may throw codes of their own. `& {}` keeps an editor from forgetting the known ones. */
  readonly code: ErrorCode | (string & {});

  constructor(code: KeyloomError['code'], message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
KeyloomError.prototype.name = 'KeyloomError';

/** The parts of an app that have names. */
const PARTS: readonly unknown[] = ['actor', 'source', 'input', 'sink'];

/** A short, safe rendering of any value for an error message. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 80 ? `${value.slice(0, 77)}...` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  const { kind, name } = value as { kind?: unknown; name?: unknown };
  if (typeof name === 'string' && PARTS.includes(kind)) return `${kind as string} ${show(name)}`;
  return Array.isArray(value) ? 'an array' : 'an object';
}

/** The message of whatever was thrown, which need not be an `Error`. */
export function messageOf(thrown: unknown): string {
  if (typeof thrown === 'string') return thrown;
  const message = (thrown as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' ? message : `${show(thrown)} was thrown`;
}

/** Also true for an error made by another copy of this module, as in a bundled app. */
export function isKeyloomError(thrown: unknown): thrown is KeyloomError {
  return thrown instanceof Error && thrown.name === 'KeyloomError';
}
