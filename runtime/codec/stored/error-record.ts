/** Errors as plain data, so that they cross threads with their name, stack and fields. */
import { KeyloomError, messageOf } from '../../../actors/checks/errors.js';
import { StoredCodec } from './stored-codec.js';

export interface ErrorSummary {
  name: string;
  message: string;
  stack?: string;
}

export interface ErrorRecord extends ErrorSummary {
  /** Each own field that can be stored, in the stored encoding. */
  fields: [string, Uint8Array][];
  cause?: ErrorRecord;
}

/** Keeps a record far below the limit on one message, whatever was thrown. */
const MAX_TEXT_CHARS = 2 ** 16;
const MAX_FIELD_BYTES = 2 ** 20;
const MAX_CAUSES = 3;
const BUILT_IN = [TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError];
const plainCodec = new StoredCodec({});

export function summarizeError(thrown: unknown): ErrorSummary {
  try {
    const { name, stack } = (thrown ?? {}) as Partial<Error>;
    return {
      name: typeof name === 'string' ? name.slice(0, MAX_TEXT_CHARS) : 'Error',
      message: messageOf(thrown).slice(0, MAX_TEXT_CHARS),
      ...(typeof stack === 'string' && { stack: stack.slice(0, MAX_TEXT_CHARS) }),
    };
  } catch {
    return { name: 'Error', message: 'A value was thrown whose properties cannot be read' };
  }
}

export function recordError(thrown: unknown, codec = plainCodec, causes = 0): ErrorRecord {
  const record: ErrorRecord = { ...summarizeError(thrown), fields: [] };
  let bytesLeft = MAX_FIELD_BYTES;
  for (const name of fieldNames(thrown)) {
    try {
      const value = (thrown as Record<string, unknown>)[name];
      if (name === 'cause' && value instanceof Error) {
        if (causes < MAX_CAUSES) record.cause = recordError(value, codec, causes + 1);
      } else if (value !== undefined && name !== 'name' && name !== 'message' && name !== 'stack') {
        const bytes = codec.encode(value, name);
        if (bytes.length > bytesLeft) continue;
        bytesLeft -= bytes.length;
        record.fields.push([name, bytes]);
      }
    } catch {
      // A field that cannot be stored stays behind.
    }
  }
  return record;
}

export function reviveError({ name, message, stack, fields, cause }: ErrorRecord, codec = plainCodec): Error {
  const options = cause && { cause: reviveError(cause, codec) };
  const error =
    name === 'KeyloomError'
      ? new KeyloomError('UNKNOWN', message, options)
      : new (BUILT_IN.find((builtIn) => builtIn.name === name) ?? Error)(message, options);
  if (error.name !== name) error.name = name;
  if (stack !== undefined) error.stack = stack;
  for (const [field, bytes] of fields) {
    const value = codec.decode(bytes);
    Object.defineProperty(error, field, { value, writable: true, enumerable: true, configurable: true });
  }
  return error;
}

function fieldNames(thrown: unknown): Iterable<string> {
  try {
    if (typeof thrown !== 'object' || thrown === null) return [];
    return new Set([...Object.keys(thrown), ...(thrown instanceof Error ? ['cause'] : [])]);
  } catch {
    return [];
  }
}
