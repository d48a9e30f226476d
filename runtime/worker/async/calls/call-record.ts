/** The asks and steps of one turn and how they ended. It outlives each run of the handler, and checkpoints hold it. */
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
  /** The record's when it was made. It tells its answer from that of a dropped ask with the same number. */
  readonly round: number;
  /**
   * 'new' is not sent yet. The `outcome` of one that is 'timed-out' is that error. A 'spare' one was dropped from the
   * record unanswered, and stays only in case the turn makes it again.
   */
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
  /** How many times the turn has failed and gone on. */
  round = 0;
  failures = 0;
  delay: Attempts['delay'] = undefined;
  /** Undefined until the turn has made a call. */
  time: HeldTime | undefined = undefined;
  /** Of all outcomes that it has been given. */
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
    const number = this.numberIn(askId);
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
    const ask = this.askOf(this.numberIn(askId), askId);
    return ask?.stage === 'sent' && !ask.outcome;
  }

  /** The turn waits for a 'spare' or 'timed-out' ask anew. */
  reopen(number: number, ask: AskCall): void {
    const { late } = ask;
    ask.stage = 'sent';
    ask.outcome = ask.late = undefined;
    if (late) this.end(number, late);
  }

  /**
   * The turn has failed, and may run again. Failed calls are to be repeated. Those made after the handler saw the first
   * failure may depend on it, and are dropped. Those made before cannot, and stay even if they ended later.
   */
  goOn(): void {
    const { calls, ended } = this;
    const first = ended.findIndex((number) => calls[number]!.outcome!.isError);
    const isSound = (call: Call): boolean => first < 0 || call.after <= first;
    this.ended = ended.filter((number) => isSound(calls[number]!) && !calls[number]!.outcome!.isError);
    this.round++;
    for (const [number, call] of calls.entries()) {
      if (!call || (isSound(call) && call.outcome?.isError === false)) continue;
      if (call.kind === 'step' || call.stage === 'new' || (call.stage === 'sent' && call.outcome)) {
        calls[number] = undefined;
      } else if (!isSound(call) || call.stage === 'spare') {
        call.stage = 'spare';
        call.outcome = undefined;
      } else this.reopen(number, call);
    }
  }

  private numberIn(askId: string): number {
    return digitsAt(askId, this.id.length + 1);
  }

  private askOf(number: number, askId: string): AskCall | undefined {
    const call = this.calls[number];
    return call?.kind === 'ask' && call.round === digitsAt(askId, askId.lastIndexOf('.') + 1) ? call : undefined;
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
