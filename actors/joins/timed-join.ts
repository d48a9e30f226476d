/**
 * The joins with `within` or `window`. Pairs come out as records arrive. A batch leaves by timers that its own records
 * have set, since the drain may drop a timer that another sets.
 */
import { defineActor } from '../actor.js';
import { MAX_TIMESTAMP } from '../checks/limits.js';
import type { Context } from '../context.js';
import { output } from '../output.js';
import { frozen, mapState, valueState } from '../state/descriptors.js';
import {
  addToBatch,
  type Batches,
  headOf,
  markMatched,
  readBatch,
  RECORDS_PER_TURN,
  takeFromBatch,
} from './batches.js';
import { emit, emitPairs, type Held, isOnTime, type Pair, type PairOutputs } from './pairs.js';
import { TimeIndex, type Times } from './time-index.js';

export type JoinKind = 'inner' | 'left' | 'full';
export type Bound = { readonly before: number; readonly after: number } | { readonly window: number };

const SCHEMA = {
  left: frozen(mapState<number | string, Held>()),
  right: frozen(mapState<number | string, Held>()),
  // Only `within` fills these.
  leftTimes: frozen(valueState<readonly number[]>()),
  leftTree: frozen(mapState<number, number>()),
  rightTimes: frozen(valueState<readonly number[]>()),
  rightTree: frozen(mapState<number, number>()),
};
type JoinContext = Context<typeof SCHEMA, PairOutputs>;

export function timedJoin(name: string, where: string, kind: JoinKind, bound: Bound): object {
  const left = new Side(true, kind !== 'inner', bound);
  const right = new Side(false, kind === 'full', bound);

  function take(own: Side, other: Side, record: unknown, context: JoinContext): void {
    if (!isOnTime(where, context)) return;
    const held = { at: context.timestamp, record };
    const partners = other.partnersOf(context, held.at);
    own.add(context, held, partners.length > 0);
    if (partners.length > 0) emitPairs(context, own.isLeft, held, partners);
  }

  return defineActor({
    name,
    state: SCHEMA,
    outputs: { pairs: output<Pair>() },
    commands: {
      left: (record: unknown, context) => take(left, right, record, context),
      right: (record: unknown, context) => take(right, left, record, context),
    },
    onTimer({ timestamp, tag }, context): void {
      if (tag === undefined) {
        left.release(context, left.batchDueAt(timestamp));
        return right.release(context, right.batchDueAt(timestamp));
      }
      const [side, batch] = tag.split(' ');
      (side === 'left' ? left : right).release(context, Number(batch));
    },
  });
}

/** A batch is known by its timestamp or, with `window`, by the number of its window. */
class Side {
  /** The batch n covers this many milliseconds, from n times as many. */
  private readonly stepMs: number;
  /** How far a partner may lie behind the start of a batch, and ahead of it. */
  private readonly behindMs: number;
  private readonly aheadMs: number;
  /** Windows need none, as a batch matches only the one with its own number. */
  private readonly index: TimeIndex | undefined;

  constructor(
    readonly isLeft: boolean,
    /** Whether a record that has found no partner comes out. */
    private readonly isOuter: boolean,
    bound: Bound,
  ) {
    if ('window' in bound) {
      this.stepMs = bound.window;
      this.behindMs = 0;
      this.aheadMs = bound.window - 1;
    } else {
      this.stepMs = 1;
      this.behindMs = isLeft ? bound.before : bound.after;
      this.aheadMs = isLeft ? bound.after : bound.before;
      this.index = new TimeIndex(bound.before + bound.after + 1);
    }
  }

  add(context: JoinContext, held: Held, isMatched: boolean): void {
    const batch = Math.floor(held.at / this.stepMs);
    const before = addToBatch(this.batchesIn(context), batch, held, isMatched);
    if (before === 0) this.index?.add(this.timesIn(context), batch);
    if (before % RECORDS_PER_TURN !== 0) return;
    const dueAt = batch * this.stepMs + this.aheadMs;
    // Most timers need no tag, since their time says which batch they are for.
    if (before === 0 && dueAt <= MAX_TIMESTAMP) return context.timers.registerEventTime(dueAt);
    const tag = `${this.isLeft ? 'left' : 'right'} ${batch} ${before}`;
    context.timers.registerEventTime(Math.min(dueAt, MAX_TIMESTAMP), tag);
  }

  /** This side's records that match one of the other side. They count as matched from now on. */
  partnersOf(context: JoinContext, timestamp: number): Held[] {
    const batches = this.batchesIn(context);
    const partners: Held[] = [];
    const matching = this.index
      ? this.index.between(this.timesIn(context), timestamp - this.aheadMs, timestamp + this.behindMs)
      : [Math.floor(timestamp / this.stepMs)];
    for (const batch of matching) {
      const head = headOf(batches, batch);
      if (!head) continue;
      readBatch(batches, batch, head, partners);
      if (this.isOuter) markMatched(batches, batch, head);
    }
    return partners;
  }

  batchDueAt(timestamp: number): number {
    return (timestamp - this.aheadMs) / this.stepMs;
  }

  /** No further partner can be on time. The timer's timestamp is thus the first that is not late downstream. */
  release(context: JoinContext, batch: number): void {
    const batches = this.batchesIn(context);
    const head = headOf(batches, batch);
    if (!head) return;
    const { isLeft } = this;
    const emitAlone = (record: unknown): void =>
      emit(context, { key: context.key, left: isLeft ? record : undefined, right: isLeft ? undefined : record });
    const isGone = takeFromBatch(batches, batch, head, this.isOuter && !head.isMatched ? emitAlone : undefined);
    if (isGone) this.index?.remove(this.timesIn(context), batch);
  }

  private batchesIn({ state }: JoinContext): Batches {
    return this.isLeft ? state.left : state.right;
  }

  private timesIn({ state }: JoinContext): Times {
    return this.isLeft
      ? { few: state.leftTimes, tree: state.leftTree }
      : { few: state.rightTimes, tree: state.rightTree };
  }
}
