/** The join with `window`. An open window is known by its number, and lies whole in a lane or whole in two batches. */
import { defineActor } from '../actor.js';
import type { Context } from '../context.js';
import { output } from '../output.js';
import { RECORDS_PER_TURN } from './batches.js';
import { type Lane, laneOf, LANES } from './lanes.js';
import { emitPairs, type Held, isOnTime, type Pair, type PairOutputs } from './pairs.js';
import { BATCHES, type JoinKind, Side } from './side.js';

const SCHEMA = { ...BATCHES, ...LANES };
type WindowContext = Context<typeof SCHEMA, PairOutputs>;

export function windowJoin(name: string, where: string, kind: JoinKind, sizeMs: number): object {
  const left = new Side(true, kind, sizeMs, sizeMs - 1);
  const right = new Side(false, kind, sizeMs, sizeMs - 1);

  function take(own: Side, other: Side, record: unknown, context: WindowContext): void {
    if (!isOnTime(where, context)) return;
    const held = { at: context.timestamp, record };
    const window = Math.floor(held.at / sizeMs);
    const lane = laneOf(context.state, window) ?? openLane(context, window);
    const partners = lane ? addToLane(own, lane, window, held, context) : addToBatch(own, other, window, held, context);
    if (partners.length > 0) emitPairs(context, own.isLeft, held, partners);
  }

  function openLane(context: WindowContext, window: number): Lane | undefined {
    const { state } = context;
    const lane = laneOf(state, undefined);
    if (!lane || state.left.contains(window) || state.right.contains(window)) return undefined;
    lane.window.update(window);
    left.schedule(context, window, 0);
    return lane;
  }

  function releaseLane(lane: Lane, context: WindowContext): void {
    const [side, records, partners] =
      lane.left.size() > 0 ? [left, lane.left, lane.right] : [right, lane.right, lane.left];
    if (side.isOuter && partners.size() === 0) {
      for (const { record } of records.take(RECORDS_PER_TURN)) side.emitLone(context, record);
      if (records.size() > 0) return;
    }
    lane.window.clear();
    records.clear();
    partners.clear();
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
      for (const side of [left, right]) {
        const window = side.batchOf(timer);
        const lane = laneOf(context.state, window);
        if (lane) return releaseLane(lane, context);
        side.release(context, window);
      }
    },
  });
}

/** Like the next, it returns the record's partners. */
function addToLane(own: Side, lane: Lane, window: number, held: Held, context: WindowContext): readonly Held[] {
  const records = own.isLeft ? lane.left : lane.right;
  const partners = (own.isLeft ? lane.right : lane.left).get();
  // Only lone records take more than one turn to leave.
  const before = own.isOuter && partners.length === 0 ? records.size() : 0;
  if (before > 0 && before % RECORDS_PER_TURN === 0) own.schedule(context, window, before);
  records.add(held);
  return partners;
}

function addToBatch(own: Side, other: Side, window: number, held: Held, context: WindowContext): readonly Held[] {
  const partners: Held[] = [];
  other.match(context, window, partners);
  own.add(context, window, held, partners.length > 0);
  return partners;
}
