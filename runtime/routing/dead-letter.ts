/** Makes dead letters that can always be sent, and short notes of them. */
import { inspect } from 'node:util';
import { MAX_VALUE_BYTES } from '../../actors/checks/limits.js';
import type { DeadLetter, DeadLetterNote } from '../../actors/output.js';
import { summarizeError } from '../codec/stored/error-record.js';
import type { StoredCodec } from '../codec/stored/stored-codec.js';
import type { Timeline } from '../time/clock.js';

/** Leaves room for the error, and for the wire encoding being a little larger. */
const MAX_MESSAGE_BYTES = MAX_VALUE_BYTES - 2 ** 20;
const MAX_NOTE_CHARS = 500;

export const RECENT_DEAD_LETTERS = 20;

/** What has failed, and where. */
export type Mishap = Pick<DeadLetter, 'kind' | 'from' | 'key' | 'command' | 'message'>;

export class DeadLetterMaker {
  private made = 0;

  /** No other maker may ever have the same `prefix`. */
  constructor(
    private readonly prefix: string,
    private readonly codec: StoredCodec,
    private readonly clock: Timeline,
  ) {}

  make({ kind, from, key, command, message }: Mishap, thrown: unknown): DeadLetter {
    const error = { ...summarizeError(thrown), ...codeOf(thrown) };
    return {
      ...this.stamp(),
      kind,
      from,
      key,
      ...(command !== undefined && { command }),
      message: this.sendable(message),
      error,
    };
  }

  /** In format 1, a letter that was on its way from an input has no id, time or kind. */
  complete(stored: Partial<DeadLetter>): DeadLetter {
    return (stored.id === undefined ? { ...this.stamp(), kind: 'record', ...stored } : stored) as DeadLetter;
  }

  private stamp(): Pick<DeadLetter, 'id' | 'at'> {
    return { id: `${this.prefix}-${++this.made}`, at: this.clock.now() };
  }

  /** A message that cannot be stored, or not inside a letter, is replaced by a description of it. */
  private sendable(message: unknown): unknown {
    try {
      if (this.codec.encode([message], 'message').length <= MAX_MESSAGE_BYTES) return message;
    } catch {
      // Described below.
    }
    return inspect(message, { depth: 4, maxStringLength: 1000, customInspect: false }).slice(0, 2 ** 16);
  }
}

export function noteOf({ at, from, key, message, error }: DeadLetter): DeadLetterNote {
  const limits = { depth: 2, maxArrayLength: 10, maxStringLength: MAX_NOTE_CHARS };
  const description = inspect(message, { ...limits, breakLength: Infinity, customInspect: false });
  return { at, from, key, message: shorten(description), error: shorten(`${error.name}: ${error.message}`) };
}

/** Some clients give numbers for codes. */
function codeOf(thrown: unknown): { code?: string } {
  try {
    const { code } = thrown as { code?: unknown };
    return typeof code === 'string' || typeof code === 'number' ? { code: shorten(String(code)) } : {};
  } catch {
    return {};
  }
}

function shorten(text: string): string {
  return text.length > MAX_NOTE_CHARS ? `${text.slice(0, MAX_NOTE_CHARS)}…` : text;
}
