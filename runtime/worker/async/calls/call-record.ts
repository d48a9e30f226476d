/** The asks and steps of one turn and how they ended. It outlives each run of the handler, and checkpoints hold it. */
import { MAX_CALLS } from '../../../../actors/checks/limits.js';
import type { Outcome } from './outcome.js';

interface BaseCall {
  /** How many outcomes the handler had been given when it made the call. */
  after: number;
  outcome: Outcome | undefined;
}

export interface StepCall extends BaseCall, Attempts {
  readonly kind: 'step';
  readonly name: string;
}

export interface AskCall extends BaseCall {
  readonly kind: 'ask';
  readonly actor: string;
  readonly command: string | undefined;
  readonly key: string;
  /** The fingerprint of the message. It is worked out only when it is needed. */
  message: string | { fingerprint(): string };
  /** The number and the record's round with which it was sent. Its answer names them, wherever it stands by then. */
  readonly sentAs: number;
  readonly round: number;
  /** 'new' is not sent yet. The `outcome` of one that is 'timed-out' is that error. A 'spare' one is among `spares`. */
  stage: 'new' | 'sent' | 'timed-out' | 'spare';
  /** The answer to one that is 'timed-out' or 'spare'. */
  late: Outcome | undefined;
}

export type Call = StepCall | AskCall;

/** Of a step or of the whole turn. */
export interface Attempts {
  failures: number;
  /** The wait before the next attempt: when it ends by the wall clock, and its length. */
  delay: readonly [until: number, ms: number] | undefined;
}

/** The time of a turn from its first call on. */
export interface HeldTime {
  readonly now: number;
  readonly expiryWatermark: number;
  /** What `ctx.now` gave before that call: each value, and how many times in a row. */
  readonly readings: readonly number[];
}

export class CallRecord implements Attempts {
  /** By number. There are gaps where calls are to be made anew. */
  calls: (Call | undefined)[] = [];
  /** The numbers of the calls that have an outcome, in the order in which they ended. */
  ended: number[] = [];
  /** Asks that were sent, and then dropped from `calls`. A run that makes one of them again does not send it. */
  spares: AskCall[] = [];
  /** How many times the turn has failed and gone on. */
  round = 0;
  failures = 0;
  delay: Attempts['delay'] = undefined;
  /** Undefined until the turn has made a call. */
  time: HeldTime | undefined = undefined;
  /** Of the outcomes that it holds, roughly. */
  bytes = 0;

  /** No other turn has the `id`. It holds no dot and no space. */
  constructor(readonly id: string) {}

  askId(number: number, round: number): string {
    return `${this.id}.${number}.${round}`;
  }

  hasMade(askId: string): boolean {
    return askId[this.id.length] === '.' && askId.startsWith(this.id);
  }

  end(number: number, outcome: Outcome): void {
    this.calls[number]!.outcome = outcome;
    this.ended.push(number);
    this.bytes += outcome.bytes;
  }

  /** The id must be of this turn. Returns the number of the call if that has ended by it. */
  answer(askId: string, outcome: Outcome): number | undefined {
    const number = this.numberOf(askId);
    const ask = this.askOf(number, askId);
    if (ask?.stage !== 'sent') {
      if (ask) ask.late = outcome;
      return undefined;
    }
    this.end(number, outcome);
    return number;
  }

  /** Whether it waits for one of the asks in the chain of an `Asker`. */
  waitsIn(chain: string): boolean {
    const at = chain.indexOf(` ${this.id}.`);
    if (at < 0) return false;
    const [askId] = chain.slice(at + 1).split(' ', 1);
    const ask = this.askOf(this.numberOf(askId), askId);
    return ask?.stage === 'sent' && !ask.outcome;
  }

  /** Makes the first spare that `isSame` the call with that number. Returns it, if there is one. */
  reuse(number: number, after: number, isSame: (spare: AskCall) => boolean): AskCall | undefined {
    const index = this.spares.findIndex(isSame);
    if (index < 0) return undefined;
    const [ask] = this.spares.splice(index, 1);
    ask.after = after;
    this.reopen(number, (this.calls[number] = ask));
    return ask;
  }

  /** The turn waits for a 'spare' or 'timed-out' ask anew. */
  private reopen(number: number, ask: AskCall): void {
    const { late } = ask;
    ask.stage = 'sent';
    ask.outcome = ask.late = undefined;
    if (late) this.end(number, late);
  }

  /**
   * The turn has failed, and may run again. Failed calls are to be repeated. Those made after the handler saw the first
   * failure may depend on it, and are dropped. Those made before cannot, and stay even if they ended later.
   * An ask that is dropped has had its effect, or may yet have it, so it becomes a spare.
   */
  goOn(): void {
    const { calls, ended } = this;
    const first = ended.findIndex((number) => calls[number]!.outcome!.isError);
    const isSound = (call: Call): boolean => first < 0 || call.after <= first;
    this.ended = ended.filter((number) => isSound(calls[number]!) && !calls[number]!.outcome!.isError);
    this.round++;
    for (const [number, call] of calls.entries()) {
      if (!call || (isSound(call) && call.outcome?.isError === false)) continue;
      const hasFailed = call.kind === 'ask' && call.stage === 'sent' && call.outcome?.isError;
      if (call.kind === 'step' || call.stage === 'new' || hasFailed) calls[number] = undefined;
      else if (isSound(call)) this.reopen(number, call);
      else this.spare(number, call);
    }
    this.spares = this.spares.slice(-MAX_CALLS);
    const outcomes = [...calls.map((call) => call?.outcome), ...this.spares.map(({ late }) => late)];
    this.bytes = outcomes.reduce((sum, outcome) => sum + (outcome?.bytes ?? 0), 0);
  }

  private spare(number: number, ask: AskCall): void {
    if (ask.stage === 'sent') ask.late = ask.outcome;
    ask.stage = 'spare';
    ask.outcome = this.calls[number] = undefined;
    this.spares.push(ask);
  }

  /** Where the ask stands in `calls`, or -1. O(1) unless it has been dropped from there. */
  private numberOf(askId: string): number {
    const sentAs = digitsAt(askId, this.id.length + 1);
    return this.hasId(this.calls[sentAs], askId) ? sentAs : this.calls.findIndex((call) => this.hasId(call, askId));
  }

  private askOf(number: number, askId: string): AskCall | undefined {
    return number < 0 ? this.spares.find((spare) => this.hasId(spare, askId)) : (this.calls[number] as AskCall);
  }

  private hasId(call: Call | undefined, askId: string): boolean {
    if (call?.kind !== 'ask' || call.sentAs !== digitsAt(askId, this.id.length + 1)) return false;
    return call.round === digitsAt(askId, askId.lastIndexOf('.') + 1);
  }
}

/** The number from `at` up to the next dot, or the end. */
function digitsAt(text: string, at: number): number {
  let number = 0;
  for (; at < text.length && text[at] !== '.'; at++) number = 10 * number + text.charCodeAt(at) - 48;
  return number;
}

export function turnOfAsk(askId: string): string {
  return askId.slice(0, askId.indexOf('.'));
}

export function messageOfAsk(ask: AskCall): string {
  return typeof ask.message === 'string' ? ask.message : (ask.message = ask.message.fingerprint());
}
