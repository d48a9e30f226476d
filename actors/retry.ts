/** Trying a turn or a step again: the option, and the waits that follow from it. */
import { type Duration, durationMs } from './checks/duration.js';
import { KeyloomError, messageOf } from './checks/errors.js';
import { checkHooks, checkInteger, checkOptions, type Hook } from './checks/options.js';

export interface Retry {
  /** It counts the first. */
  attempts: number;
  /** The wait after the first failure. Default '1s'. It doubles each time, and up to a quarter is taken off as jitter. */
  delay?: Duration | undefined;
  /** Default '1m'. */
  maxDelay?: Duration | undefined;
  /** Whether another attempt is worth making after this error. By default it always is. */
  when?: Hook<[error: Error], boolean>;
}

export interface RetrySpec {
  readonly attempts: number;
  readonly delayMs: number;
  readonly maxDelayMs: number;
  readonly when: Retry['when'];
}

const DEFAULT_MAX_DELAY_MS = 60_000;
const JITTER = 1 / 4;

export function retrySpec(where: string, retry: Retry): RetrySpec {
  checkOptions(where, retry, ['attempts', 'delay', 'maxDelay', 'when']);
  checkHooks(where, retry, ['when']);
  const delayMs = durationMs(`delay in ${where}`, retry.delay ?? '1s');
  return {
    attempts: checkInteger(`attempts in ${where}`, retry.attempts, 1),
    delayMs,
    maxDelayMs: durationMs(`maxDelay in ${where}`, retry.maxDelay ?? Math.max(delayMs, DEFAULT_MAX_DELAY_MS)),
    when: retry.when && guarded(`when in ${where}`, retry.when.bind(retry)),
  };
}

/** `failures` counts this one. It throws if `when` gives no answer. */
export function mayRetry({ attempts, when }: RetrySpec, failures: number, error: unknown): boolean {
  return failures < attempts && (!when || when(error as Error));
}

/** `chance` lies in [0, 1). */
export function retryDelayMs({ delayMs, maxDelayMs }: RetrySpec, failures: number, chance: number): number {
  const fullMs = Math.min(maxDelayMs, delayMs * 2 ** Math.min(failures - 1, 64));
  return Math.ceil(fullMs * (1 - JITTER * chance));
}

/** A mistake in `when` must neither pass for an answer nor hide the error that it was asked about. */
function guarded(what: string, when: (error: Error) => unknown): (error: Error) => boolean {
  return (error) => {
    const refusal = (code: 'BAD_OPTION' | 'NOT_ASYNC', problem: string): KeyloomError =>
      new KeyloomError(
        code,
        `${what} ${problem}. It must return true or false. It was given this error: ${messageOf(error)}`,
        {
          cause: error,
        },
      );
    let answer: unknown;
    try {
      answer = when(error);
    } catch (thrown) {
      throw refusal('BAD_OPTION', `threw (${messageOf(thrown)})`);
    }
    if (typeof (answer as PromiseLike<unknown> | undefined)?.then !== 'function') return Boolean(answer);
    // An unhandled rejection would end the thread.
    Promise.resolve(answer).catch(() => {});
    throw refusal('NOT_ASYNC', 'returned a promise');
  };
}
