/**
 * When the windows of a key with panes fire, and which have changed. A key has one timer however many slides there are:
 * a window that fires sets the timer of the next, if that has a pane of it.
 */
import { MAX_TIMESTAMP } from '../checks/limits.js';
import type { Context } from '../context.js';
import { mapState, type StateDescriptor } from '../state/descriptors.js';
import type { Aggregate, MapState } from '../state/handles.js';
import type { AccumulatorVersion } from './accumulator-version.js';
import { MANY_WINDOWS } from './early-results.js';
import { carefulMerge, COPY_VALUE, type Intake, type WindowExtras } from './intake.js';
import { draftOf, type Merge, type Panes, paneState } from './panes.js';
import type { WindowTime } from './window.js';

/** The windows that have changed since the last early results, as runs: the last end of each, by its first. */
type Changed = StateDescriptor<MapState<number, number>, unknown>;

export function panedState<A>(
  versioned: AccumulatorVersion<A>,
): ReturnType<typeof paneState<A>> & { changed: Changed } {
  return { ...paneState(versioned), changed: mapState<number, number>() };
}

type PanedContext<A> = Omit<Context<ReturnType<typeof panedState<A>>, {}>, 'out'> & WindowExtras;

export class PanedWindows<A> {
  /** A synchronous actor has one context on each thread, but threads of a simulation share the actor. */
  private merging: { readonly context: WindowExtras; readonly merge: Merge<A> } | undefined = undefined;

  constructor(
    private readonly aggregate: Aggregate<never, A, unknown>,
    private readonly time: WindowTime,
    private readonly panes: Panes,
    private readonly slideMs: number,
  ) {}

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
    const { state } = context;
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
    if (panes.isTaken(context.state, panes.paneOf(end - 1))) return own;
    const merge = this.mergeFor(context);
    const merged = merge(panes.take(context.state, end, merge), own);
    this.scheduleAfter(context, end);
    return merged;
  }

  /** Goes on to the next window, although this one cannot be merged. */
  skip(context: PanedContext<A>, end: number): void {
    const { panes } = this;
    if (context.state.panes.isEmpty() || panes.isTaken(context.state, panes.paneOf(end - 1))) return;
    panes.skip(context.state, end);
    this.scheduleAfter(context, end);
  }

  ownCopy(context: WindowExtras, accumulator: A | undefined): A | undefined {
    return typeof accumulator === 'object' ? context[COPY_VALUE](accumulator) : accumulator;
  }

  /** Gives the accumulators of open windows, in ascending order. All together cost by the slides. */
  peeker(context: PanedContext<A>): (end: number, own: A | undefined) => A | undefined {
    const draft = draftOf(context.state);
    const merge = this.mergeFor(context);
    return (end, own) => merge(this.panes.take(draft, end, merge), own);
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
    const { changed, panes } = context.state;
    if (changed.isEmpty() || !panes.isEmpty() || [...changed.values()].some((lastEnd) => lastEnd > end)) return;
    changed.clear();
    this.time.early?.forget(context, MANY_WINDOWS);
  }

  private scheduleAfter(context: PanedContext<A>, end: number): void {
    if (this.panes.follows(context.state, end + this.slideMs)) this.time.schedule(context, end + this.slideMs);
  }

  private mergeFor(context: WindowExtras): Merge<A> {
    if (this.merging?.context !== context) this.merging = { context, merge: carefulMerge(this.aggregate, context) };
    return this.merging.merge;
  }
}
