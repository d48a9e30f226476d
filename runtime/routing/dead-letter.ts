/** Makes dead letters that can always be sent, and short notes of them. */
import { inspect } from 'node:util';
import { MAX_VALUE_BYTES } from '../../actors/checks/limits.js';
import type { DeadLetter, DeadLetterNote } from '../../actors/output.js';
import { summarizeError } from '../codec/stored/error-record.js';
import type { StoredCodec } from '../codec/stored/stored-codec.js';

/** Leaves room for the error, and for the wire encoding being a little larger. */
const MAX_MESSAGE_BYTES = MAX_VALUE_BYTES - 2 ** 20;
const MAX_NOTE_CHARS = 500;

export const RECENT_DEAD_LETTERS = 20;

/** A message that cannot be stored, or not inside a letter, is replaced by a description of it. */
export function makeDeadLetter(
  codec: StoredCodec,
  from: string,
  key: string | undefined,
  message: unknown,
  thrown: unknown,
): DeadLetter {
  const error = summarizeError(thrown);
  try {
    if (codec.encode([message], 'message').length <= MAX_MESSAGE_BYTES) return { from, key, message, error };
  } catch {
    // Described below.
  }
  const description = inspect(message, { depth: 4, maxStringLength: 1000, customInspect: false });
  return { from, key, message: description.slice(0, 2 ** 16), error };
}

export function noteOf({ from, key, message, error }: DeadLetter, at: number): DeadLetterNote {
  const limits = { depth: 2, maxArrayLength: 10, maxStringLength: MAX_NOTE_CHARS };
  const description = inspect(message, { ...limits, breakLength: Infinity, customInspect: false });
  return { at, from, key, message: shorten(description), error: shorten(`${error.name}: ${error.message}`) };
}

function shorten(text: string): string {
  return text.length > MAX_NOTE_CHARS ? `${text.slice(0, MAX_NOTE_CHARS)}…` : text;
}
