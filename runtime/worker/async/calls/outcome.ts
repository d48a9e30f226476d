/** How an ask or a step has ended. Each run of the turn gets a copy of its own, so that all runs see the same. */
import { type ErrorRecord, recordError, reviveError } from '../../../codec/stored/error-record.js';
import type { StoredCodec } from '../../../codec/stored/stored-codec.js';

export type StoredOutcome = readonly [isError: boolean, value: Uint8Array];

const MAX_PLAIN_CHARS = 256;

export class Outcome {
  /** A small primitive is `plain` until a checkpoint needs its bytes. For an error, the value is an `ErrorRecord`. */
  private constructor(
    readonly isError: boolean,
    private readonly plain: unknown,
    private readonly encoded: Uint8Array | undefined,
  ) {}

  /** Throws if the value cannot be stored. `name` gives what that error calls it. */
  static of(isError: boolean, value: unknown, name: () => string, codec: StoredCodec): Outcome {
    const isPlain =
      value === undefined ||
      typeof value === 'boolean' ||
      (typeof value === 'number' && !Object.is(value, -0)) ||
      (typeof value === 'string' && value.length <= MAX_PLAIN_CHARS);
    return new Outcome(isError, isPlain ? value : undefined, isPlain ? undefined : codec.encode(value, name()));
  }

  static ofThrown(thrown: unknown, codec: StoredCodec): Outcome {
    return Outcome.of(true, recordError(thrown, codec), () => 'error', codec);
  }

  static restore([isError, value]: StoredOutcome): Outcome {
    return new Outcome(isError, undefined, value);
  }

  get bytes(): number {
    return this.encoded?.length ?? 0;
  }

  /** The result, or the error to reject with. It throws if the app has since dropped a class of the value. */
  open(codec: StoredCodec): unknown {
    const value = this.encoded ? codec.decode(this.encoded) : this.plain;
    return this.isError ? reviveError(value as ErrorRecord, codec) : value;
  }

  store(codec: StoredCodec): StoredOutcome {
    return [this.isError, this.encoded ?? codec.encode(this.plain, 'value')];
  }
}
