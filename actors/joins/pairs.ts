/** What all joins share: their type, and how a record is taken in and a result given out. */
import type { Actor } from '../actor.js';
import { KeyloomError } from '../checks/errors.js';
import type { Context } from '../context.js';
import type { Output } from '../output.js';
import type { Recipient } from '../recipient.js';

export type JoinActor<L, R, P> = Omit<
  Actor<never, void, {}, { pairs: Output<P & { key: string }> }, never, { left: Recipient<L>; right: Recipient<R> }>,
  'late'
> & { readonly late: Output<{ key: string; message: L | R; timestamp: number; command: 'left' | 'right' }> };

export interface Pair {
  readonly key: string;
  readonly left: unknown;
  readonly right: unknown;
}

export type PairOutputs = { pairs: Output<Pair> };
export type PairContext = Omit<Context<{}, PairOutputs>, 'state'>;

/** A record in state. `at` is its timestamp, or NaN. */
export interface Held {
  readonly at: number;
  readonly record: unknown;
}

export const RESTAMP = Symbol.for('keyloom.restamp');
export const SET_ASIDE = Symbol.for('keyloom.setAside');

/** What a context offers to joins alone. */
export interface Results {
  /** Gives the turn another timestamp, for what it emits from here on. */
  [RESTAMP](timestamp: number, lateBy: number): void;
  /** Makes a dead letter at once, and lets the turn go on. */
  [SET_ASIDE](result: unknown, error: unknown): void;
}

/** Emits a record, which is the turn's message, with each of its partners. Each pair has the later of its timestamps. */
export function emitPairs(context: PairContext, isLeft: boolean, own: Held, partners: readonly Held[]): void {
  const { key, lateBy } = context;
  for (let index = 0; index < partners.length; index++) {
    const { at, record } = partners[index];
    const results = context as PairContext & Results;
    if (at > own.at) results[RESTAMP](at, Math.max(0, lateBy - (at - own.at)));
    else results[RESTAMP](Number.isNaN(own.at) ? at : own.at, lateBy);
    emit(context, { key, left: isLeft ? own.record : record, right: isLeft ? record : own.record });
  }
}

/** Two records that fit may make a pair that is too large. That must not cost either of them its other pairs. */
export function emit(context: PairContext, pair: Pair): void {
  try {
    context.out.pairs.emit(pair);
  } catch (error) {
    (context as PairContext & Results)[SET_ASIDE](pair, error);
  }
}

/** For a join that goes by event time. Reports a late record, and throws for one that has no timestamp. */
export function isOnTime(where: string, context: PairContext): boolean {
  if (Number.isNaN(context.timestamp)) {
    throw new KeyloomError(
      'NO_TIMESTAMP',
      `${where} goes by event time, and got a record with no timestamp. Add eventTime() to the flows that feed it.`,
    );
  }
  if (context.lateBy === 0) return true;
  context.reportLate();
  return false;
}
