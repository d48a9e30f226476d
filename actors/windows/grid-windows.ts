/** The actor behind tumbling, sliding and calendar windows. A window is its own accumulator, and any panes that it covers. */
import { defineActor } from '../actor.js';
import { KeyloomError } from '../checks/errors.js';
import type { Context, Timer } from '../context.js';
import { PART_COMMAND } from '../parts.js';
import { accumulatorVersion, labelled } from './accumulator-version.js';
import { changedWindowOf, MANY_WINDOWS } from './early-results.js';
import { COPY_MESSAGE, COUNT_PART, type Intake, partIntake, recordIntake, type WindowExtras } from './intake.js';
import { accumulatorOf, addToWindow, isOpen, openWindows, putWindow, removeWindow } from './open-windows.js';
import { type PanedSchema, panedState, PanedWindows } from './panes/paned-windows.js';
import type { Panes } from './panes/panes.js';
import {
  type BuiltWindow,
  type WindowOptions,
  type WindowOutputs,
  windowOutputs,
  type WindowResult,
  type WindowTime,
} from './window.js';

/** Where windows lie. Each is known by its end. */
export interface Grid {
  /** From one end to the next. It may be Infinity where windows do not overlap. */
  readonly slideMs: number;
  /** Of the last window that starts at or before `timestamp`. */
  lastEndOf(timestamp: number): number;
  startOf(end: number): number;
}

/** Stored panes are always read, since an earlier run may have filled them. */
export function gridWindows<In, A, Out>(
  options: WindowOptions<In, A, Out>,
  time: WindowTime,
  grid: Grid,
  sliding?: { panes: Panes; areFilled: boolean },
): BuiltWindow<In, Out> {
  const { name, aggregate } = options;
  const { slideMs } = grid;
  const { early } = time;
  const paned = sliding && new PanedWindows(aggregate, time, sliding.panes, slideMs);
  const filled = sliding?.areFilled ? paned : undefined;
  const [records, parts] = [recordIntake(aggregate), partIntake(aggregate)];
  const versioned = accumulatorVersion(time.where, options);
  const schema = {
    ...openWindows(versioned),
    ...((paned && panedState(versioned)) as PanedSchema<A>),
  };
  type WindowContext = Context<typeof schema, WindowOutputs<Out>> & WindowExtras;

  /** Returns false if it is late: all its windows have refused it. */
  function takeIn<Item>(item: Item, context: WindowContext, intake: Intake<Item, A>): boolean {
    const timestamp = time.timestampOf(context);
    // The record's own watermark decides, and not the actor's, so thread timing has no say in what is late.
    const refusedTo = timestamp + Math.max(0, time.lateBy(context) - time.allowedLatenessMs);
    const lastEnd = grid.lastEndOf(timestamp);
    if (filled?.add(item, context, intake, timestamp, refusedTo, lastEnd)) return true;
    for (let end = lastEnd; end > refusedTo; end -= slideMs) {
      const mayUse = end - slideMs <= refusedTo || !intake.usesUp || typeof item !== 'object';
      const isNew = addToWindow(context.state, end, mayUse ? item : context[COPY_MESSAGE](item), intake);
      if (isNew || (time.allowedLatenessMs > 0 && time.isDue(context, end))) time.schedule(context, end);
      if (filled) filled.noteChange(context, end, end);
      else early?.noteChange(context, end);
    }
    return lastEnd > refusedTo || refusedTo === timestamp;
  }

  function fire(timer: Timer, context: WindowContext, end: number): void {
    const { state } = context;
    const hasPanes = paned !== undefined && paned.hasPanes(context);
    const own = accumulatorOf(state, end);
    const accumulator = hasPanes ? paned.take(context, end, own) : own;
    context.out.results.emit(resultOf(context, end, accumulator));
    early?.forget(context, end);
    paned?.forgetChanges(context, end);
    if (!time.keepForLateRecords(context, timer)) removeWindow(state, end);
    else if (hasPanes) putWindow(state, end, paned.ownCopy(context, accumulator));
  }

  /** `ends` are in ascending order. */
  function showEarly(context: WindowContext, ends: readonly number[]): void {
    const { state } = context;
    const peek = paned?.hasPanes(context) ? paned.peeker(context) : undefined;
    for (const end of ends) {
      if (!early || time.isOver(context, end)) continue;
      const own = accumulatorOf(state, end);
      context.out.early.emit(resultOf(context, end, peek ? peek(end, own) : own));
    }
  }

  function resultOf({ key }: WindowContext, end: number, accumulator: A | undefined): WindowResult<Out> {
    return {
      key,
      start: grid.startOf(end),
      end,
      value: aggregate.getResult(accumulator ?? aggregate.createAccumulator()),
    };
  }

  /** As without panes, the window's accumulator stays in state. */
  function keepUnfired(timer: Timer, context: WindowContext): void {
    if (timer.tag !== undefined || !paned!.hasPanes(context)) return skipUnfired(timer, context);
    const end = time.endOf(timer);
    const accumulator = paned!.take(context, end, accumulatorOf(context.state, end));
    putWindow(context.state, end, paned!.ownCopy(context, accumulator));
  }

  function skipUnfired(timer: Timer, context: WindowContext): void {
    if (changedWindowOf(timer) === MANY_WINDOWS) paned!.takeChanges(context);
    else if (timer.tag === undefined) paned!.skip(context, time.endOf(timer));
  }

  const actor = defineActor({
    name,
    renamedFrom: options.renamedFrom,
    state: labelled(schema),
    outputs: windowOutputs<Out>(),

    receive(record: In, context): void {
      if (!takeIn(record, context as WindowContext, records)) context.reportLate();
    },

    commands: {
      [PART_COMMAND](part: A, context): void {
        (context as WindowContext)[COUNT_PART]();
        if (!takeIn(part, context as WindowContext, parts)) throw latePart(time.where);
      },
    },

    onTimer(timer, given): void {
      const context = given as WindowContext;
      if (timer.tag === undefined) return fire(timer, context, time.endOf(timer));
      const changed = changedWindowOf(timer);
      if (changed === undefined) removeWindow(context.state, time.endOf(timer));
      else if (changed === MANY_WINDOWS) showEarly(context, paned?.takeChanges(context) ?? []);
      else if (isOpen(context.state, changed)) showEarly(context, [changed]);
    },
  });
  return { actor, accumulatorState: 'newest', afterFailure: paned ? [keepUnfired, skipUnfired] : [] };
}

/** A sender never lets a part be late. One that was a dead letter and is tried again may be. */
function latePart(where: string): KeyloomError {
  return new KeyloomError(
    'BAD_VALUE',
    `${where} got records that were added up for windows which have closed since. Raise allowedLateness to take them.`,
  );
}
