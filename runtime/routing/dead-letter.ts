/** Makes dead letters that can always be sent, and short notes of them. */
import { inspect } from 'node:util';
import { MAX_VALUE_BYTES } from '../../actors/checks/limits.js';
import type { RouteNode } from '../../actors/graph.js';
import type { DeadLetter, DeadLetterNote, FullLetter, Redelivery } from '../../actors/output.js';
import { summarizeError } from '../codec/stored/error-record.js';
import type { StoredCodec } from '../codec/stored/stored-codec.js';
import type { Timeline } from '../time/clock.js';
import { type Envelope, FROM_DEAD_LETTER } from '../transport/frame.js';

/** Leaves room for the error, and for the wire encoding being a little larger. */
const MAX_MESSAGE_BYTES = MAX_VALUE_BYTES - 2 ** 20;
const MAX_NOTE_CHARS = 500;

export const RECENT_DEAD_LETTERS = 20;

/** What has failed, and where. */
export type Mishap = Pick<FullLetter, 'kind' | 'from' | 'key' | 'command' | 'message' | 'retry'>;

/** Where in a flow a record failed, and what it carried. A `step` past the last is the flow's end. */
export interface FlowPlace {
  readonly step: number;
  readonly timestamp: number;
  readonly origin: number;
}

export function retryOf({ timestamp, origin }: Pick<Envelope, 'timestamp' | 'origin'>): Redelivery {
  return { timestamp, isFromDeadLetter: (origin & FROM_DEAD_LETTER) !== 0 };
}

export function retryInFlow({ id, steps }: RouteNode, place: FlowPlace): Redelivery {
  return { ...retryOf(place), flow: { route: id, stepsDone: steps.slice(0, place.step).map(({ kind }) => kind) } };
}

export class DeadLetterMaker {
  private made = 0;

  /** No other maker may ever have the same `prefix`. */
  constructor(
    private readonly prefix: string,
    private readonly codec: StoredCodec,
    private readonly clock: Timeline,
  ) {}

  make({ kind, from, key, command, message, retry }: Mishap, thrown: unknown): FullLetter {
    const sendable = this.sendable(message);
    const error = { ...summarizeError(thrown), ...codeOf(thrown) };
    return {
      ...this.stamp(),
      kind,
      from,
      key,
      ...(command !== undefined && { command }),
      message: sendable,
      error,
      ...(retry && Object.is(sendable, message) && { retry }),
    };
  }

  /** In format 1, a letter that was on its way from an input has no id, time or kind. */
  complete(stored: Partial<FullLetter>): FullLetter {
    return (stored.id === undefined ? { ...this.stamp(), kind: 'record', ...stored } : stored) as FullLetter;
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
