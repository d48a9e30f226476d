/** The arguments of `ctx.step`, checked. */
import { durationMs } from '../../../../actors/checks/duration.js';
import { show } from '../../../../actors/checks/errors.js';
import { checkFunction, checkName, checkOptions } from '../../../../actors/checks/options.js';
import type { Attempt, StepOptions } from '../../../../actors/context.js';
import { retrySpec, type RetrySpec } from '../../../../actors/retry.js';

export class StepPlan {
  readonly retry: RetrySpec | undefined = undefined;

  /** `timeoutMs` is the default. */
  constructor(
    name: string,
    readonly work: (attempt: Attempt) => unknown,
    options: StepOptions | undefined,
    readonly timeoutMs: number,
  ) {
    checkName('The name of a step', name);
    if (typeof work === 'function' && options === undefined) return;
    const where = `step ${show(name)}`;
    checkFunction(`The work of ${where}`, work);
    checkOptions(where, options, ['retry', 'timeout']);
    const { retry, timeout } = options!;
    if (retry !== undefined) this.retry = retrySpec(`retry of ${where}`, retry);
    if (timeout !== undefined) this.timeoutMs = durationMs(`timeout of ${where}`, timeout, 1);
  }
}
