/**
 * When the windows of a key with panes fire, and which have changed. A key has one timer however many slides there are:
 * a window that fires sets the timer of the next, if that has a pane of it.
 */
import { MAX_TIMESTAMP } from '../../checks/limits.js';
import type { Context } from '../../context.js';
import { mapState, type StateDescriptor } from '../../state/descriptors.js';
import type { Aggregate, MapState } from '../../state/handles.js';
import type { AccumulatorVersion } from '../accumulator-version.js';
import { MANY_WINDOWS } from '../early-results.js';
import { carefulMerge, COPY_VALUE, type Intake, type WindowExtras } from '../intake.js';
import type { WindowTime } from '../window.js';
import { PaneStore, storedPanes } from './pane-store.js';
import { draftOf, type Merge, type Panes, type PaneState, stacks } from './panes.js';

/** The windows that have changed since the last early results, as runs: the last end of each, by its first. */
type Changed = StateDescriptor<MapState<number, number>, unknown>;

export type PanedSchema<A> = ReturnType<typeof storedPanes<A>> & ReturnType<typeof stacks<A>> & { changed: Changed };

export function panedState<A>(versioned: AccumulatorVersion<A>): PanedSchema<A> {
  return { ...storedPanes(versioned), ...stacks(versioned), changed: mapState<number, number>() };
}

type PanedContext<A> = Omit<Context<PanedSchema<A>, {}>, 'out'> & WindowExtras;

/** What goes with a context. A synchronous actor has one on each thread. */
interface Tools<A> extends PaneState<A> {
  readonly context: object;
  readonly merge: Merge<A>;
}

export class PanedWindows<A> {
  /** The threads of a simulation share the actor, and take turns between turns. */
  private tools: Tools<A> | undefined = undefined;

  constructor(
    private readonly aggregate: Aggregate<never, A, unknown>,
    private readonly time: WindowTime,
    private readonly panes: Panes,
    private readonly slideMs: number,
  ) {}

  hasPanes(context: PanedContext<A>): boolean {
    return !this.toolsFor(context).panes.isEmpty();
  }

  /** Returns false if one of the item's windows refuses it or may have fired. It must then go to each by itself. */
  add<Item>(
    item: Item,
    context: PanedContext<A>,
    intake: Intake<Item, A>,
    timestamp: number,
    refusedTo: number,
    lastEnd: number,
  ): boolean {
    const { panes, time } = this;
    const state = this.toolsFor(context);
    const firstEnd = panes.firstEndOf(timestamp);
    const pane = panes.paneOf(timestamp);
    if (firstEnd <= refusedTo || lastEnd > MAX_TIMESTAMP) return false;
    if (time.isDue(context, firstEnd) || panes.isTaken(state, pane)) return false;
    const old = state.panes.get(pane);
    state.panes.put(pane, intake.fold(item, old) ?? null);
    if (old === undefined && !panes.follows(state, firstEnd)) time.schedule(context, firstEnd);
    this.noteChange(context, firstEnd, lastEnd);
    return true;
  }

  /** The accumulator of a window that fires. It may share with panes, so it must not be changed. */
  take(context: PanedContext<A>, end: number, own: A | undefined): A | undefined {
    const { panes } = this;
    const tools = this.toolsFor(context);
    if (panes.isTaken(tools, panes.paneOf(end - 1))) return own;
    const merged = tools.merge(panes.take(tools, end, tools.merge), own);
    this.scheduleAfter(context, tools, end);
    return merged;
  }

  /** Goes on to the next window, although this one cannot be merged. */
  skip(context: PanedContext<A>, end: number): void {
    const { panes } = this;
    const tools = this.toolsFor(context);
    if (tools.panes.isEmpty() || panes.isTaken(tools, panes.paneOf(end - 1))) return;
    panes.skip(tools, end);
    this.scheduleAfter(context, tools, end);
  }

  ownCopy(context: WindowExtras, accumulator: A | undefined): A | undefined {
    return typeof accumulator === 'object' ? context[COPY_VALUE](accumulator) : accumulator;
  }

  /** Gives the accumulators of open windows, in ascending order. All together cost by the slides. */
  peeker(context: PanedContext<A>): (end: number, own: A | undefined) => A | undefined {
    const tools = this.toolsFor(context);
    const { merge } = tools;
    const draft = draftOf(tools);
    const { panes } = this;
    return (end, own) =>
      panes.isTaken(draft, panes.paneOf(end - 1)) ? own : merge(panes.take(draft, end, merge), own);
  }

  noteChange(context: PanedContext<A>, firstEnd: number, lastEnd: number): void {
    const { early } = this.time;
    const { changed } = context.state;
    if (!early || lastEnd <= (changed.get(firstEnd) ?? -Infinity)) return;
    if (changed.isEmpty()) early.noteChange(context, MANY_WINDOWS);
    changed.put(firstEnd, lastEnd);
  }

  /** The ends of the windows that have changed since the last call, in ascending order. */
  takeChanges({ state: { changed } }: PanedContext<A>): number[] {
    const ends: number[] = [];
    for (const [firstEnd, lastEnd] of [...changed.entries()].sort((a, b) => a[0] - b[0])) {
      const from = Math.max(firstEnd, (ends.at(-1) ?? -Infinity) + this.slideMs);
      for (let end = from; end <= lastEnd; end += this.slideMs) ends.push(end);
    }
    changed.clear();
    return ends;
  }

  /** For a window that has fired, so that no change outlasts the key's last. */
  forgetChanges(context: PanedContext<A>, end: number): void {
    const { changed } = context.state;
    if (changed.isEmpty() || this.hasPanes(context) || [...changed.values()].some((lastEnd) => lastEnd > end)) return;
    changed.clear();
    this.time.early?.forget(context, MANY_WINDOWS);
  }

  private scheduleAfter(context: PanedContext<A>, state: PaneState<A>, end: number): void {
    if (this.panes.follows(state, end + this.slideMs)) this.time.schedule(context, end + this.slideMs);
  }

  private toolsFor(context: PanedContext<A>): Tools<A> {
    return this.tools?.context === context ? this.tools : (this.tools = this.makeTools(context));
  }

  private makeTools(context: PanedContext<A>): Tools<A> {
    const { takenTo, lastTaken, front, pivot, back, backTo } = context.state;
    const panes = new PaneStore<A>(context.state, context, this.panes.perWindow);
    const merge = carefulMerge(this.aggregate, context);
    return { context, merge, panes, takenTo, lastTaken, front, pivot, back, backTo };
  }
}
