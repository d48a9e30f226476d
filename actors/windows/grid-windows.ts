/** The actor behind tumbling, sliding and calendar windows. A window is its own accumulator, and any panes that it covers. */
import { defineActor } from '../actor.js';
import type { Context, Timer } from '../context.js';
import { accumulatorVersion } from './accumulator-version.js';
import { changedWindowOf } from './early-results.js';
import { accumulatorOf, addToWindow, isOpen, openWindows, putWindow, removeWindow } from './open-windows.js';
import { type Panes, paneState } from './panes.js';
import {
  type Copies,
  COPY_MESSAGE,
  COPY_VALUE,
  type WindowActor,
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
  sliding?: { panes: Panes<In, A>; areFilled: boolean },
): WindowActor<In, Out> {
  const { name, aggregate } = options;
  const { slideMs } = grid;
  const { early } = time;
  const panes = sliding?.panes;
  // Early results need to know which windows have changed, and panes do not say.
  const filledPanes = sliding?.areFilled && !early ? panes : undefined;
  const versioned = accumulatorVersion(time.where, options);
  const schema = { ...openWindows(versioned), ...((panes && paneState(versioned)) as ReturnType<typeof paneState<A>>) };
  type WindowContext = Context<typeof schema, WindowOutputs<Out>>;

  /** Returns false if one of the record's windows refuses it or may have fired. It must then go to each by itself. */
  function addToPane(
    into: Panes<In, A>,
    record: In,
    context: WindowContext,
    timestamp: number,
    refusedTo: number,
  ): boolean {
    const { state } = context;
    const firstEnd = into.firstEndOf(timestamp);
    if (firstEnd <= refusedTo || time.isDue(context, firstEnd) || into.hasTaken(state, firstEnd)) return false;
    // Each timer is set here and not by the one before it, which the drain would not allow.
    if (into.add(state, timestamp, record))
      for (const end of into.windowsLedBy(state, timestamp)) time.schedule(context, end);
    return true;
  }

  function fire(timer: Timer, context: WindowContext, end: number): void {
    const { state } = context;
    const hasPanes = panes !== undefined && !state.panes.isEmpty();
    const own = accumulatorOf(state, end);
    const accumulator = hasPanes ? panes.take(state, end, own, copierOf(context)) : own;
    context.out.results.emit(resultOf(context, end, accumulator));
    early?.forget(context, end);
    if (!time.keepForLateRecords(context, timer)) removeWindow(state, end);
    else if (hasPanes) putWindow(state, end, accumulator);
  }

  function showEarly(context: WindowContext, end: number): void {
    const { state } = context;
    if (!early || !isOpen(state, end) || time.isOver(context, end)) return;
    const own = accumulatorOf(state, end);
    const accumulator = panes && !state.panes.isEmpty() ? panes.peek(state, end, own, copierOf(context)) : own;
    context.out.early.emit(resultOf(context, end, accumulator));
  }

  function resultOf({ key }: WindowContext, end: number, accumulator: A | undefined): WindowResult<Out> {
    return {
      key,
      start: grid.startOf(end),
      end,
      value: aggregate.getResult(accumulator ?? aggregate.createAccumulator()),
    };
  }

  function copierOf(context: WindowContext): <T>(value: T) => T {
    return (value) => (typeof value === 'object' ? (context as WindowContext & Copies)[COPY_VALUE](value) : value);
  }

  return defineActor({
    name,
    renamedFrom: options.renamedFrom,
    state: schema,
    outputs: windowOutputs<Out>(),

    receive(record: In, context): void {
      const timestamp = time.timestampOf(context);
      // The record's own watermark decides, and not the actor's, so thread timing has no say in what is late.
      const refusedTo = timestamp + Math.max(0, time.lateBy(context) - time.allowedLatenessMs);
      if (filledPanes && addToPane(filledPanes, record, context, timestamp, refusedTo)) return;
      const lastEnd = grid.lastEndOf(timestamp);
      if (lastEnd <= refusedTo && refusedTo > timestamp) return context.reportLate();
      for (let end = lastEnd; end > refusedTo; end -= slideMs) {
        // An aggregate may keep or change its record, so no two windows get the same one.
        const mayUse = end === lastEnd || typeof record !== 'object';
        const own = mayUse ? record : ((context as typeof context & Copies)[COPY_MESSAGE]() as In);
        const isNew = addToWindow(context.state, end, own, aggregate);
        if (isNew || (time.allowedLatenessMs > 0 && time.isDue(context, end))) time.schedule(context, end);
        early?.noteChange(context, end);
      }
    },

    onTimer(timer, context): void {
      const changed = changedWindowOf(timer);
      if (changed !== undefined) showEarly(context, changed);
      else if (timer.tag === undefined) fire(timer, context, time.endOf(timer));
      else removeWindow(context.state, time.endOf(timer));
    },
  });
}
