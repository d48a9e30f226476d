/**
 * `ctx.ask` and `ctx.step` in one run of a turn. Each call is matched with the turn's record by its number, and is
 * carried out only if the record lacks it.
 */
import { durationMs } from '../../../../actors/checks/duration.js';
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import { MAX_CALLS } from '../../../../actors/checks/limits.js';
import { checkOptions } from '../../../../actors/checks/options.js';
import type { AskOptions, StepOptions } from '../../../../actors/context.js';
import { Asker } from '../../../transport/trailers.js';
import type { Turn } from '../../turns/turn.js';
import type { CallDesk, OpenAsk, Request } from './call-desk.js';
import { type AskCall, type Call, type CallRecord, messageOfAsk, type StepCall } from './call-record.js';
import { Outcome } from './outcome.js';
import { StepPlan } from './step-plan.js';
import { TurnSteps } from './turn-steps.js';
import type { TurnTime } from './turn-time.js';

const DEFAULT_ASK_TIMEOUT_MS = 30_000;

/** What a run of a turn lends to its calls. */
export interface Caller {
  readonly actorName: string;
  readonly turn: Turn;
  readonly time: TurnTime;
  /** The asks that wait for this turn, as in an `Asker`. */
  readonly chain: string;
  readonly stepTimeoutMs: number;
  /** There may be something to send, start or deliver. */
  stir(): void;
  /** Ends the turn, whatever its handler does. */
  interrupt(error: Error): void;
}

export type Wait = 'ask' | 'step' | 'retry';

class Waiter {
  /** Of an ask: the first if this run must send it, and the second while it waits for the answer. */
  request: Request | undefined = undefined;
  open: OpenAsk | undefined = undefined;
  resolve!: (value: unknown) => void;
  reject!: (error: unknown) => void;
  readonly promise = new Promise((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });
}

export class TurnCalls {
  /** By number: the calls that this run has made. */
  private readonly waiters: Waiter[] = [];
  /** How many of the record's outcomes this run has been given. */
  private delivered = 0;
  /** How many of the calls `sendAsks` has seen. */
  private sent = 0;
  private openAsks = 0;
  private steps: TurnSteps | undefined = undefined;

  constructor(
    private readonly record: CallRecord,
    private readonly desk: CallDesk,
    private readonly caller: Caller,
  ) {}

  get waitsFor(): Wait | undefined {
    const steps = this.steps?.waitFor;
    return steps !== 'step' && this.openAsks > 0 ? 'ask' : steps;
  }

  /** Whether the turn does not count toward `concurrency`. */
  get isParked(): boolean {
    return this.openAsks > 0 || this.steps?.waitFor === 'retry';
  }

  /** Whether `deliver` would give an outcome. */
  get hasOutcome(): boolean {
    return this.record.ended[this.delivered] < this.waiters.length;
  }

  ask(recipient: unknown, key: unknown, message: unknown, options: AskOptions | undefined): Promise<unknown> {
    const { record, desk, caller } = this;
    const { turn } = caller;
    const number = this.nextNumber();
    if (options !== undefined) checkOptions('ctx.ask', options, ['timeout']);
    const timeoutMs = durationMs('timeout of ctx.ask', options?.timeout ?? DEFAULT_ASK_TIMEOUT_MS, 1);
    const asker = new Asker(record.askId(number, record.round), caller.actorName, turn.key, caller.chain);
    const request = desk.request(recipient, key, message, turn, asker);
    const fresh = this.askFor(request, number);
    const known = record.calls[number];
    const isKnown = known?.kind === 'ask' && this.isSameAsk(known, fresh);
    if (known && !isKnown) return this.mismatch(number, fresh);
    const call = isKnown ? known : (this.spareFor(number, fresh) ?? fresh);
    const waiter = this.wait();
    if (call === fresh) {
      record.calls[number] = fresh;
      waiter.request = request;
    }
    if (!call.outcome) {
      waiter.open = desk.openAsk(request, timeoutMs, () => this.timeOut(number, call, timeoutMs));
      this.openAsks++;
    }
    return waiter.promise;
  }

  step(name: string, work: StepPlan['work'], options: StepOptions | undefined): Promise<unknown> {
    const { record, caller } = this;
    const number = this.nextNumber();
    const plan = new StepPlan(name, work, options, caller.stepTimeoutMs);
    const after = this.delivered;
    const fresh: StepCall = { kind: 'step', after, outcome: undefined, name, failures: 0, delay: undefined };
    const known = record.calls[number];
    const isKnown = known?.kind === 'step' && known.name === name;
    if (known && !isKnown) return this.mismatch(number, fresh);
    const call = (record.calls[number] = isKnown ? known : fresh);
    const { promise } = this.wait();
    if (call.outcome) return promise;
    (this.steps ??= new TurnSteps(record, this.desk, () => caller.stir())).add(number, call, plan);
    return promise;
  }

  /** The record has been given the answer to that ask. */
  noteEnded(number: number): void {
    const waiter = this.waiters[number] as Waiter | undefined;
    if (!waiter?.open) return;
    this.desk.closeAsk(waiter.open, this.record.calls[number]?.outcome);
    waiter.open = undefined;
    this.openAsks--;
    this.caller.stir();
  }

  /** Like the next two, it may be called only within a step of the thread. */
  sendAsks(): void {
    for (; this.sent < this.waiters.length; this.sent++) {
      const { request } = this.waiters[this.sent];
      if (!request) continue;
      (this.record.calls[this.sent] as AskCall).stage = 'sent';
      this.desk.send(request);
    }
  }

  startSteps(): void {
    this.steps?.startDue();
  }

  /** Settles the call that ended next. Its handler must run on before the next, or the order of calls could vary. */
  deliver(): void {
    const number = this.record.ended[this.delivered++];
    const outcome = this.record.calls[number]!.outcome!;
    const { promise, resolve, reject } = this.waiters[number];
    let value: unknown;
    try {
      value = outcome.open(this.desk.codec);
    } catch (error) {
      return this.caller.interrupt(error as Error);
    }
    if (!outcome.isError) return resolve(value);
    // The handler may be awaiting another call, and an unhandled rejection would end the thread.
    promise.catch(() => {});
    reject(value);
  }

  /** The handler has ended. Asks are no longer waited for, and after a failure no step makes a further attempt. */
  close(hasFailed: boolean): void {
    for (let number = 0; this.openAsks > 0; number++) this.noteEnded(number);
    if (hasFailed) this.steps?.giveUp();
  }

  /** The error for a run that hangs because the record's next outcome is of a call that it has not made. */
  get missedCall(): KeyloomError | undefined {
    const { record, waiters, delivered } = this;
    const number = record.ended[delivered];
    if (!(number >= waiters.length) || delivered === waiters.length) return undefined;
    return this.mismatchError(
      `did not make its call ${number + 1}, which was ${describe(record.calls[number]!)}, perhaps in the work of a step`,
    );
  }

  /** Of a handler that has ended: an error that came too late for it. */
  get unseenError(): Outcome | undefined {
    const { calls, ended } = this.record;
    for (let at = this.delivered; at < ended.length; at++) {
      const { outcome } = calls[ended[at]]!;
      if (outcome!.isError) return outcome;
    }
    for (const call of calls) if (call?.kind === 'ask' && call.late?.isError) return call.late;
    return undefined;
  }

  private nextNumber(): number {
    const { actorName, turn } = this.caller;
    turn.checkOpen();
    if (this.steps?.isInWork) {
      throw new KeyloomError(
        'NESTED_CALL',
        'The work of a step called ctx.ask or ctx.step. It does not run again once its result is stored, so make the call in the handler.',
      );
    }
    if (this.waiters.length < MAX_CALLS) return this.waiters.length;
    throw new KeyloomError(
      'LIMIT_EXCEEDED',
      `A turn may make at most 10,000 steps and asks, and one of actor ${show(actorName)} made more. Send the key a message to go on in another turn.`,
    );
  }

  private askFor(message: Request, sentAs: number): AskCall {
    const { actor, command, key } = message;
    const { delivered: after, record } = this;
    const { round } = record;
    return {
      kind: 'ask',
      after,
      outcome: undefined,
      actor,
      command,
      key,
      message,
      sentAs,
      round,
      stage: 'new',
      late: undefined,
    };
  }

  private spareFor(number: number, fresh: AskCall): AskCall | undefined {
    const { record } = this;
    if (record.spares.length === 0) return undefined;
    return record.reuse(number, this.delivered, (spare) => this.isSameAsk(spare, fresh));
  }

  private isSameAsk(known: AskCall, fresh: AskCall): boolean {
    const isSameKey = known.key === fresh.key && this.desk.isNameOf(known.actor, fresh.actor);
    return isSameKey && known.command === fresh.command && messageOfAsk(known) === messageOfAsk(fresh);
  }

  private wait(): Waiter {
    const { record, caller } = this;
    record.time = caller.time.hold();
    const waiter = new Waiter();
    this.waiters.push(waiter);
    caller.stir();
    return waiter;
  }

  private timeOut(number: number, call: AskCall, timeoutMs: number): void {
    const error = new KeyloomError(
      'ASK_TIMEOUT',
      `Actor ${show(this.caller.actorName)} had no reply to ${describe(call)} within ${timeoutMs} ms. The message is still handled. ` +
        'Raise the timeout of ctx.ask, or look for keys that ask each other.',
    );
    this.sendAsks();
    call.stage = 'timed-out';
    this.record.end(number, Outcome.ofThrown(error, this.desk.codec));
    this.noteEnded(number);
  }

  /** The handler must not catch it and go on, so the promise never settles. */
  private mismatch(number: number, made: Call): Promise<never> {
    const [now, before] = [made, this.record.calls[number]!].map(describe);
    const difference =
      now === before ? `${now} with another message than before` : `${now}, where it had made ${before}`;
    this.caller.interrupt(this.mismatchError(`made as its call ${number + 1} ${difference}`));
    return new Promise(() => {});
  }

  private mismatchError(what: string): KeyloomError {
    const afterFailure =
      this.record.round > 0
        ? " It went on after a failure. If the key's state has changed since, discard its dead letter and send the message anew, or give a new idempotencyKey."
        : '';
    return new KeyloomError(
      'REPLAY_MISMATCH',
      `A turn of actor ${show(this.caller.actorName)} ran again, and ${what}. Let the calls depend only on the message, ` +
        'state, ctx.now and the results of earlier calls. Get anything else, such as a random id, from a step.' +
        afterFailure,
    );
  }
}

function describe(call: Call): string {
  if (call.kind === 'step') return `the step ${show(call.name)}`;
  const command = call.command === undefined ? '' : ` with command ${show(call.command)}`;
  return `an ask to key ${show(call.key)} of actor ${show(call.actor)}${command}`;
}
