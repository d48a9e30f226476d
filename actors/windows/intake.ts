/** The two things that a window takes in: records, and the parts that senders have added up from them. */
import { halvesOf, mergesGently } from '../aggregates/measured.js';
import { checkedMerge } from '../aggregates/merge.js';
import type { Aggregate } from '../state/handles.js';

export const COPY_MESSAGE = Symbol.for('keyloom.copyMessage');
export const COPY_VALUE = Symbol.for('keyloom.copyValue');
export const ON_END = Symbol.for('keyloom.onEnd');
export const COUNT_PART = Symbol.for('keyloom.countPart');

/** What a context offers to windows alone. */
export interface WindowExtras {
  /** A deep copy of the turn's message, which must not have been changed. */
  [COPY_MESSAGE]<T>(message: T): T;
  /** A deep copy, which keeps the app's classes. */
  [COPY_VALUE]<T>(value: T): T;
  /** For what a turn changes in place, and can undo by itself. */
  [ON_END](change: { commit(): void; rollback(): void }): void;
  /** Counts the turn's message as all the records that it stands for. */
  [COUNT_PART](): void;
}

export interface Intake<Item, A> {
  fold(item: Item, accumulator: A | null | undefined): A;
  /** Whether it may change the item, or keep it in something that changes. No two windows then get the same one. */
  readonly usesUp: boolean;
}

export function recordIntake<In, A>(aggregate: Aggregate<In, A, unknown>): Intake<In, A> {
  return {
    fold: (record, accumulator) => aggregate.add(record, accumulator ?? aggregate.createAccumulator()),
    usesUp: halvesOf(aggregate) === undefined,
  };
}

export function partIntake<A>(aggregate: Aggregate<never, A, unknown>): Intake<A, A> {
  return {
    fold: (part, accumulator) =>
      accumulator === undefined || accumulator === null
        ? part
        : checkedMerge(aggregate, accumulator, part ?? aggregate.createAccumulator()),
    usesUp: true,
  };
}

/** A merge that leaves both as they are. Most of the user's may change or keep either, and so get copies. */
export function carefulMerge<A>(
  aggregate: Aggregate<never, A, unknown>,
  context: WindowExtras,
): (a: A | null | undefined, b: A | null | undefined) => A | undefined {
  const isGentle = mergesGently(aggregate);
  return (a, b) => {
    if (a === undefined || a === null) return b ?? undefined;
    if (b === undefined || b === null) return a;
    const needsCopies = !isGentle && (typeof a === 'object' || typeof b === 'object');
    return needsCopies
      ? checkedMerge(aggregate, context[COPY_VALUE](a), context[COPY_VALUE](b))
      : checkedMerge(aggregate, a, b);
  };
}
