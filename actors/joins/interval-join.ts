/** The join with `within`. A batch is known by its timestamp, and an index finds those in a record's range. */
import { defineActor } from '../actor.js';
import type { Context, Timer } from '../context.js';
import { output } from '../output.js';
import { frozen, mapState, valueState } from '../state/descriptors.js';
import { emitPairs, type Held, isOnTime, type Pair, type PairOutputs } from './pairs.js';
import { BATCHES, type JoinKind, Side } from './side.js';
import { TimeIndex, type Times } from './time-index.js';

const SCHEMA = {
  ...BATCHES,
  leftTimes: frozen(valueState<readonly number[]>()),
  leftTree: frozen(mapState<number, number>()),
  rightTimes: frozen(valueState<readonly number[]>()),
  rightTree: frozen(mapState<number, number>()),
};
type IntervalContext = Context<typeof SCHEMA, PairOutputs>;

export function intervalJoin(name: string, where: string, kind: JoinKind, beforeMs: number, afterMs: number): object {
  const left = new Side(true, kind, 1, afterMs);
  const right = new Side(false, kind, 1, beforeMs);
  const index = new TimeIndex(beforeMs + afterMs + 1);

  function take(own: Side, other: Side, record: unknown, context: IntervalContext): void {
    if (!isOnTime(where, context)) return;
    const at = context.timestamp;
    const held = { at, record };
    const from = at - (own.isLeft ? beforeMs : afterMs);
    const to = at + (own.isLeft ? afterMs : beforeMs);
    const partners: Held[] = [];
    for (const batch of index.between(timesOf(other, context), from, to)) other.match(context, batch, partners);
    if (own.add(context, at, held, partners.length > 0)) index.add(timesOf(own, context), at);
    if (partners.length > 0) emitPairs(context, own.isLeft, held, partners);
  }

  function release(side: Side, timer: Timer, context: IntervalContext): void {
    const batch = side.batchOf(timer);
    if (side.release(context, batch)) index.remove(timesOf(side, context), batch);
  }

  return defineActor({
    name,
    state: SCHEMA,
    outputs: { pairs: output<Pair>() },
    commands: {
      left: (record: unknown, context) => take(left, right, record, context),
      right: (record: unknown, context) => take(right, left, record, context),
    },
    onTimer(timer, context): void {
      release(left, timer, context);
      release(right, timer, context);
    },
  });
}

function timesOf({ isLeft }: Side, { state }: IntervalContext): Times {
  return isLeft ? { few: state.leftTimes, tree: state.leftTree } : { few: state.rightTimes, tree: state.rightTree };
}
