/** Session windows: runs of a key's records with no pause longer than a gap. */
import { defineActor } from '../actor.js';
import { checkedMerge } from '../aggregates/merge.js';
import { type Duration, durationMs } from '../checks/duration.js';
import { MAX_TIMESTAMP } from '../checks/limits.js';
import { checkFunction } from '../checks/options.js';
import type { Context } from '../context.js';
import { PART_COMMAND } from '../parts.js';
import { accumulatorVersion, labelled } from './accumulator-version.js';
import { changedWindowOf } from './early-results.js';
import { COUNT_PART, type Intake, partIntake, recordIntake, type WindowExtras } from './intake.js';
import {
  neighboursOf,
  openSessions,
  putSession,
  removeSession,
  type Session,
  sessionEndingAt,
  SessionFinder,
} from './open-sessions.js';
import {
  type Cuts,
  type WindowActor,
  type WindowOptions,
  type WindowOutputs,
  windowOutputs,
  type WindowResult,
  WindowTime,
} from './window.js';

type StoredSessions = { start?: number; end?: number; earlier: Map<number, Session<unknown>> };

/** A session runs from its first record to its last plus `gap`. Records exactly `gap` apart share one. Needs `merge`. */
export function sessionWindow<In, A, Out>(
  options: WindowOptions<In, A, Out> & { gap: Duration },
): WindowActor<In, Out> {
  const time = new WindowTime('sessionWindow', options, ['gap']);
  const gapMs = durationMs(`gap of ${time.where}`, options.gap, 1);
  const { name, aggregate } = options;
  const { early } = time;
  checkFunction(`merge in the aggregate of ${time.where}`, aggregate.merge);
  const schema = openSessions(accumulatorVersion(time.where, options));
  type SessionContext = Context<typeof schema, WindowOutputs<Out>>;

  const finder = new SessionFinder();
  const [records, parts] = [recordIntake(aggregate), partIntake(aggregate)];

  function takeIn<Item>(item: Item, context: SessionContext, intake: Intake<Item, A>, timestamp: number): void {
    const end = context.state.end.value();
    const isInLatest = end !== undefined && timestamp <= end && timestamp >= context.state.start.value()!;
    if (isInLatest) extendLatest(item, context, intake, end, timestamp);
    else insert(item, context, intake, timestamp);
  }

  function extendLatest<Item>(
    item: Item,
    context: SessionContext,
    intake: Intake<Item, A>,
    oldEnd: number,
    timestamp: number,
  ): void {
    const { accumulator, end } = context.state;
    accumulator.update(intake.fold(item, accumulator.value()));
    if (timestamp + gapMs > oldEnd) {
      end.update(timestamp + gapMs);
      time.cancel(context, oldEnd);
      time.schedule(context, timestamp + gapMs);
    } else if (time.isDue(context, oldEnd)) time.schedule(context, oldEnd);
    early?.noteChange(context, context.state.start.value()!);
  }

  /** Opens a session, joins one, or bridges two. It cannot touch three, as each is at least a gap long. */
  function insert<Item>(item: Item, context: SessionContext, intake: Intake<Item, A>, timestamp: number): void {
    const { state } = context;
    const { before, touching, after } = neighboursOf(state, timestamp, timestamp + gapMs);
    const first = touching.at(0);
    const second = touching.at(1);
    const start = Math.min(timestamp, first?.start ?? Infinity);
    const end = Math.max(timestamp + gapMs, (second ?? first)?.end ?? -Infinity);
    // `add` comes first: if it throws for a bad record, `merge` has not yet changed anything in place.
    let accumulator = intake.fold(item, first?.accumulator);
    if (second) accumulator = checkedMerge(aggregate, accumulator, second.accumulator ?? aggregate.createAccumulator());
    for (const session of touching) {
      if (session.start !== start) early?.forget(context, session.start);
      if (session.end === end) continue;
      removeSession(state, session.end);
      time.cancel(context, session.end);
    }
    putSession(state, { start, end, accumulator, previousEnd: before?.end });
    if (after && after.previousEnd !== end) putSession(state, { ...after, previousEnd: end });
    time.schedule(context, end);
    early?.noteChange(context, start);
  }

  function showEarly(context: SessionContext, start: number, tick: number): void {
    const session = early && finder.find(context.state, context.key, start, tick);
    if (session && !time.isOver(context, session.end)) context.out.early.emit(resultOf(context, session));
  }

  function resultOf({ key }: SessionContext, { start, end, accumulator }: Session<A>): WindowResult<Out> {
    return { key, start, end, value: aggregate.getResult(accumulator ?? aggregate.createAccumulator()) };
  }

  const actor = defineActor({
    name,
    renamedFrom: options.renamedFrom,
    state: labelled(schema),
    outputs: windowOutputs<Out>(),

    receive(record: In, context): void {
      const timestamp = time.timestampOf(context);
      if (time.lateBy(context) > time.allowedLatenessMs) return context.reportLate();
      takeIn(record, context, records, timestamp);
    },

    commands: {
      // The watermark may have passed its timestamp, but a record that went ahead has kept its session open.
      [PART_COMMAND](part: A, context): void {
        (context as SessionContext & WindowExtras)[COUNT_PART]();
        takeIn(part, context, parts, time.timestampOf(context));
      },
    },

    onTimer(timer, context): void {
      const changed = changedWindowOf(timer);
      if (changed !== undefined) return showEarly(context, changed, timer.timestamp);
      const { state, out } = context;
      const end = time.endOf(timer);
      if (timer.tag === undefined) {
        const session = sessionEndingAt(state, end)!;
        out.results.emit(resultOf(context, session));
        early?.forget(context, session.start);
        if (time.keepForLateRecords(context, timer)) return;
      }
      removeSession(state, end);
    },
  });
  return time.declare({ actor, accumulatorState: 'accumulator' }, { gap: gapMs }, cutsBy(gapMs), (_ends, state) => {
    const { start = -Infinity, end = Infinity, earlier } = state() as StoredSessions;
    return [{ start, end }, ...earlier.values()].every((session) => session.start + gapMs <= session.end);
  });
}

/** The records of a stretch as long as the gap are all in one session, which ends no earlier than the stretch. */
function cutsBy(gapMs: number): Cuts | undefined {
  if (!Number.isInteger(gapMs)) return undefined;
  return {
    finestMs: gapMs,
    sendsFirstAhead: true,
    paneAt(timestamp) {
      const from = Math.floor(timestamp / gapMs) * gapMs;
      return from + 2 * gapMs > MAX_TIMESTAMP ? undefined : { from, to: from + gapMs, dueAt: from + gapMs };
    },
  };
}
