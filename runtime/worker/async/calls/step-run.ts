/** One step, from its call until it has an outcome: the wait for a checkpoint, its attempts, and the waits between them. */
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import type { Attempt } from '../../../../actors/context.js';
import { mayRetry } from '../../../../actors/retry.js';
import type { Deadline } from '../../../time/deadlines.js';
import type { CallDesk } from './call-desk.js';
import type { StepCall } from './call-record.js';
import { Outcome } from './outcome.js';
import type { StepPlan } from './step-plan.js';
import { keyloomStepWork, type WorkCount } from './work-stack.js';

/** The turn that a step belongs to. */
export interface StepOwner extends WorkCount {
  /** The step's `phase` has changed, and was `from`. */
  onPhase(step: StepRun, from: StepPhase): void;
  onEnd(step: StepRun, outcome: Outcome): void;
}

/** One that is 'due' waits for `work`. */
export type StepPhase = 'unsaved' | 'due' | 'working' | 'delayed' | 'over';

export class StepRun {
  phase: StepPhase = 'unsaved';
  private readonly id: string;
  private deadline: Deadline | undefined = undefined;
  private isLastAttempt = false;

  /** The name is part of the id, since a turn that goes on after a failure may make another step in the same place. */
  constructor(
    turn: string,
    readonly number: number,
    private readonly call: StepCall,
    private readonly plan: StepPlan,
    private readonly desk: CallDesk,
    private readonly owner: StepOwner,
  ) {
    this.id = `${turn}-${number}-${desk.hashOf(call.name)}`;
  }

  /** A step that is delayed has had its checkpoint. */
  begin(): void {
    if (this.call.delay) this.rest();
    else this.desk.afterCheckpoint(() => this.phase === 'unsaved' && this.enter('due'));
  }

  /** Starts an attempt. */
  work(): void {
    const { id, call, plan, desk } = this;
    const attempt = new StepAttempt(id, call.failures + 1);
    const deadline = (this.deadline = desk.after(plan.timeoutMs, () => {
      const error = this.timeout();
      this.fail(error);
      StepAttempt.abort(attempt, error);
    }));
    const isCurrent = (): boolean => deadline.place >= 0;
    this.enter('working');
    keyloomStepWork(plan.work, attempt, this.owner).then(
      (result) => isCurrent() && this.succeed(result),
      (error: unknown) => isCurrent() && this.fail(error),
    );
  }

  /** The turn has failed. An attempt that is under way may end, so that its result is not lost, but no other begins. */
  giveUp(): void {
    this.isLastAttempt = true;
    if (this.phase !== 'working') this.enter('over');
  }

  /** Another attempt would give a result that cannot be stored too. */
  private succeed(result: unknown): void {
    const { codec } = this.desk;
    let outcome: Outcome;
    try {
      outcome = Outcome.of(false, result, () => `the result of step ${show(this.call.name)}`, codec);
    } catch (error) {
      outcome = Outcome.ofThrown(error, codec);
    }
    this.end(outcome);
  }

  private fail(error: unknown): void {
    const { call, desk } = this;
    const { retry } = this.plan;
    try {
      if (retry && !this.isLastAttempt && mayRetry(retry, call.failures + 1, error)) {
        desk.noteFailure(call, retry, this.id);
        return this.rest();
      }
    } catch (thrown) {
      error = thrown;
    }
    this.end(Outcome.ofThrown(error, desk.codec));
  }

  private rest(): void {
    this.enter('delayed');
    this.deadline = this.desk.afterDelay(this.call, () => this.enter('due'));
  }

  private end(outcome: Outcome): void {
    this.owner.onEnd(this, outcome);
    this.enter('over');
  }

  private enter(phase: StepPhase): void {
    const from = this.phase;
    if (phase !== 'working') this.desk.deadlines.cancel(this.deadline);
    this.phase = phase;
    this.owner.onPhase(this, from);
  }

  private timeout(): KeyloomError {
    return new KeyloomError(
      'STEP_TIMEOUT',
      `An attempt of step ${show(this.call.name)} took longer than its timeout of ${this.plan.timeoutMs} ms. ` +
        'Raise the timeout of the step, or give it a retry.',
    );
  }
}

/** A signal costs more than the rest of a step, so it is made only if it is used. */
class StepAttempt implements Attempt {
  /** An own property, so that spreading an attempt keeps it. */
  private static readonly SIGNAL: PropertyDescriptor = {
    enumerable: true,
    get(this: StepAttempt): AbortSignal {
      return (this.#controller ??= new AbortController()).signal;
    },
  };
  declare readonly signal: AbortSignal;
  #controller: AbortController | undefined = undefined;

  constructor(
    readonly id: string,
    readonly number: number,
  ) {
    Object.defineProperty(this, 'signal', StepAttempt.SIGNAL);
  }

  static abort(attempt: StepAttempt, error: Error): void {
    (attempt.#controller ??= new AbortController()).abort(error);
  }
}
