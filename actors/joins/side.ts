/**
 * One side of a join with `within` or `window`, and when its batches leave. They do so by timers that their own records
 * have set, since the drain may drop a timer that another sets.
 */
import { MAX_TIMESTAMP } from '../checks/limits.js';
import type { Context, Timer } from '../context.js';
import { frozen, mapState } from '../state/descriptors.js';
import {
  addToBatch,
  type Batches,
  headOf,
  markMatched,
  readBatch,
  RECORDS_PER_TURN,
  takeFromBatch,
} from './batches.js';
import { emit, type Held, type PairContext, type PairOutputs } from './pairs.js';

export type JoinKind = 'inner' | 'left' | 'full';

export const BATCHES = {
  left: frozen(mapState<number | string, Held>()),
  right: frozen(mapState<number | string, Held>()),
};
type SideContext = Context<typeof BATCHES, PairOutputs>;

export class Side {
  /** Whether a record that has found no partner comes out. */
  readonly isOuter: boolean;

  constructor(
    readonly isLeft: boolean,
    kind: JoinKind,
    /** Batch n starts at n times this. */
    private readonly stepMs: number,
    /** How long after the start of a batch its last partner may lie. */
    private readonly aheadMs: number,
  ) {
    this.isOuter = kind === 'full' || (isLeft && kind === 'left');
  }

  /** Returns whether the batch is new. */
  add(context: SideContext, batch: number, held: Held, isMatched: boolean): boolean {
    const before = addToBatch(this.batchesIn(context), batch, held, isMatched);
    if (before % RECORDS_PER_TURN === 0) this.schedule(context, batch, before);
    return before === 0;
  }

  /** Sets the timer for the turn that starts at this record. */
  schedule({ timers }: PairContext, batch: number, record: number): void {
    const dueAt = batch * this.stepMs + this.aheadMs;
    // Most timers need no tag, since their time says which batch they are for.
    if (record === 0 && dueAt <= MAX_TIMESTAMP) return timers.registerEventTime(dueAt);
    timers.registerEventTime(Math.min(dueAt, MAX_TIMESTAMP), `${this.isLeft ? 'left' : 'right'} ${batch} ${record}`);
  }

  /** The batch of this side that a timer may be for, or NaN. */
  batchOf({ timestamp, tag }: Timer): number {
    if (tag === undefined) return (timestamp - this.aheadMs) / this.stepMs;
    const [side, batch] = tag.split(' ');
    return (side === 'left') === this.isLeft ? Number(batch) : NaN;
  }

  /** Appends the records of a batch, if there is one. They count as matched from now on. */
  match(context: SideContext, batch: number, partners: Held[]): void {
    const batches = this.batchesIn(context);
    const head = headOf(batches, batch);
    if (!head) return;
    readBatch(batches, batch, head, partners);
    if (this.isOuter) markMatched(batches, batch, head);
  }

  /** For a timer's turn, whose timestamp is not late downstream. Returns whether it has removed the rest of the batch. */
  release(context: SideContext, batch: number): boolean {
    const batches = this.batchesIn(context);
    const head = Number.isNaN(batch) ? undefined : headOf(batches, batch);
    if (!head) return false;
    const isLone = this.isOuter && !head.isMatched;
    return takeFromBatch(batches, batch, head, isLone ? (record) => this.emitLone(context, record) : undefined);
  }

  emitLone(context: PairContext, record: unknown): void {
    const { isLeft } = this;
    emit(context, { key: context.key, left: isLeft ? record : undefined, right: isLeft ? undefined : record });
  }

  private batchesIn({ state }: SideContext): Batches {
    return this.isLeft ? state.left : state.right;
  }
}
