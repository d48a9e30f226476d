/**
 * `asOfJoin`. Records of both sides wait for a timer at their own timestamp, so the timers put them in order and nothing
 * is searched. Of the right records that the watermark has passed, only the newest stays.
 */
import { defineActor } from '../actor.js';
import { type Duration, durationMs } from '../checks/duration.js';
import { show } from '../checks/errors.js';
import { MAX_TIMESTAMP } from '../checks/limits.js';
import { checkName, checkOptions } from '../checks/options.js';
import type { Context } from '../context.js';
import { output } from '../output.js';
import { frozen, mapState, valueState } from '../state/descriptors.js';
import { addToBatch, headOf, RECORDS_PER_TURN, takeFromBatch } from './batches.js';
import { emit, type Held, isOnTime, type JoinActor, type Pair, type PairOutputs } from './pairs.js';
import { withSettings } from './settings.js';

const SCHEMA = {
  waiting: frozen(mapState<number | string, Held>()),
  /** The right records that are ahead of the watermark, by timestamp. */
  upcoming: frozen(mapState<number, Held>()),
  current: frozen(valueState<Held>()),
};
type AsOfContext = Context<typeof SCHEMA, PairOutputs>;

/** The tag of the timer at which a right record gets too old. */
const EXPIRY = 'expiry';

/** Gives each left record the newest right one at or before its timestamp, and no older than `within`. */
export function asOfJoin<L, R>(options: {
  name: string;
  within?: Duration | undefined;
}): JoinActor<L, R, { left: L; right: R | undefined }>;
export function asOfJoin(options: { name: string; within?: Duration }): object {
  checkOptions('asOfJoin', options, ['name', 'within']);
  const name = checkName('The name of an asOfJoin', options.name);
  const where = `asOfJoin ${show(name)}`;
  const withinMs = options.within === undefined ? Infinity : durationMs(`within of ${where}`, options.within);
  const expires = withinMs < Infinity;
  const expiryOf = ({ at }: Held): number => Math.min(at + withinMs, MAX_TIMESTAMP);

  function admit(context: AsOfContext): boolean {
    if (!isOnTime(where, context)) return false;
    // After a drain or `resetWatermarks`, the current record may lie ahead of one that is on time. It then waits again.
    const current = context.state.current.value();
    if (current && current.at > context.timestamp) {
      context.state.current.clear();
      keepRight(context, current);
    }
    return true;
  }

  function keepRight({ state, timers }: AsOfContext, held: Held): void {
    state.upcoming.put(held.at, held);
    timers.registerEventTime(held.at);
    // It is set here, since the drain may drop a timer that another sets.
    if (expires) timers.registerEventTime(expiryOf(held), EXPIRY);
  }

  /** Returns the record that is current from now on. */
  function moveOn({ state, timers }: AsOfContext, timestamp: number): Held | undefined {
    const old = state.current.value();
    const next = state.upcoming.get(timestamp);
    if (!next) return old;
    state.upcoming.remove(timestamp);
    state.current.update(next);
    if (old && expires && expiryOf(old) < expiryOf(next)) timers.deleteEventTime(expiryOf(old), EXPIRY);
    return next;
  }

  const actor = defineActor({
    name,
    state: SCHEMA,
    outputs: { pairs: output<Pair>() },
    commands: {
      left(record: unknown, context): void {
        if (!admit(context)) return;
        const at = context.timestamp;
        const before = addToBatch(context.state.waiting, at, { at, record }, false);
        if (before % RECORDS_PER_TURN === 0)
          context.timers.registerEventTime(at, before === 0 ? undefined : String(before));
      },
      right(record: unknown, context): void {
        if (admit(context)) keepRight(context, { at: context.timestamp, record });
      },
    },

    // Timers with one timestamp fire in no order, so each does whatever is next for that timestamp.
    onTimer({ timestamp }, context): void {
      const { waiting } = context.state;
      const current = moveOn(context, timestamp);
      const right = current && timestamp - current.at <= withinMs ? current.record : undefined;
      const head = headOf(waiting, timestamp);
      const answer = (left: unknown): void => emit(context, { key: context.key, left, right });
      if (head && !takeFromBatch(waiting, timestamp, head, answer)) return;
      if (current && expires && expiryOf(current) <= timestamp) context.state.current.clear();
    },
  });
  return withSettings(actor, { kind: 'asOf', ...(expires && { within: withinMs }) });
}
