/** Errors as plain data, so that they cross threads with their name, stack and fields. */
import { messageOf } from '../../../actors/checks/errors.js';
import { blankError, defineField, ERROR_CLASSES } from './errors.js';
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
  /** The name of its class, if the app has registered that. */
  registeredAs?: string;
}

/** Keeps a record far below the limit on one message, whatever was thrown. */
const MAX_TEXT_CHARS = 2 ** 16;
const MAX_FIELD_BYTES = 2 ** 20;
const MAX_CAUSES = 3;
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
  const record: ErrorRecord = { ...summarizeError(thrown), fields: [], ...registrationOf(thrown, codec) };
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

export function reviveError(record: ErrorRecord, codec = plainCodec): Error {
  const { name, message, stack, fields, cause, registeredAs } = record;
  const isRegistered = registeredAs !== undefined && codec.classes.has(registeredAs);
  const builtIn = Object.hasOwn(ERROR_CLASSES, name) ? ERROR_CLASSES[name] : Error;
  const error = blankError(isRegistered ? codec.classes.prototypeOf(registeredAs) : builtIn.prototype);
  defineField(error, 'stack', stack ?? `${name}: ${message}`, false);
  defineField(error, 'message', message, false);
  if (cause) defineField(error, 'cause', reviveError(cause, codec), false);
  if (name === 'KeyloomError') defineField(error, 'code', 'UNKNOWN');
  for (const [field, bytes] of fields) defineField(error, field, codec.decode(bytes));
  if (summarizeError(error).name !== name) defineField(error, 'name', name);
  return error;
}

function registrationOf(thrown: unknown, { classes }: StoredCodec): Pick<ErrorRecord, 'registeredAs'> {
  try {
    const found = thrown instanceof Error ? classes.errorClassOf(thrown) : undefined;
    return found?.isRegistered ? { registeredAs: found.name } : {};
  } catch {
    return {};
  }
}

function fieldNames(thrown: unknown): Iterable<string> {
  try {
    if (typeof thrown !== 'object' || thrown === null) return [];
    return new Set([...Object.keys(thrown), ...(thrown instanceof Error ? ['cause'] : [])]);
  } catch {
    return [];
  }
}
