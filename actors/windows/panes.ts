/**
 * The panes of one key of a sliding window. Time is cut wherever a window starts or ends, so all records of a pane are
 * in the same windows, and are added up once for them all. A pane takes records only until its first window is due.
 *
 * Windows fire in order, so the panes of the firing one are a queue, kept as two stacks. Each pane before `pivot` has
 * been merged with those after it up to `pivot`, and those from `pivot` on are merged in one accumulator. A window is
 * then one merge, and once `pivot` has left the window, the stacks are built anew: O(1) merges a window, amortised.
 */
import { mapState, type StateDescriptor, valueState } from '../state/descriptors.js';
import type { Aggregate, MapState, ValueState } from '../state/handles.js';
import type { AccumulatorVersion } from './accumulator-version.js';

interface Stacks<A> {
  /** Of the last window that has taken its panes. */
  readonly end: number;
  readonly pivot: number;
  /** The first pane of that window, or `pivot` if it had none before that. */
  readonly oldest: number;
  /** Of the panes from `pivot` up to `end`. */
  readonly accumulator: A | undefined;
}

export interface PaneState<A> {
  /** By start. */
  readonly panes: MapState<number, A | undefined>;
  readonly stacks: ValueState<Stacks<A>>;
}

export function paneState<A>(versioned: AccumulatorVersion<A>): {
  [N in keyof PaneState<A>]: StateDescriptor<PaneState<A>[N], unknown>;
} {
  return {
    panes: mapState<number, A | undefined>(versioned.alone),
    stacks: valueState<Stacks<A>>(versioned.inField()),
  };
}

/** `merge` may change or keep both its arguments, and so gets copies. A firing that throws then spoils nothing. */
type Copy = <T>(value: T) => T;

/** Size and slide are whole milliseconds, and the size is the larger. */
export class Panes<In, A> {
  /** How far into a slide windows end. */
  private readonly cutMs: number;

  constructor(
    private readonly aggregate: Aggregate<In, A, unknown>,
    private readonly sizeMs: number,
    private readonly slideMs: number,
  ) {
    this.cutMs = sizeMs % slideMs;
  }

  /** The end of the first window that holds `timestamp`. */
  firstEndOf(timestamp: number): number {
    return (Math.floor((timestamp - this.sizeMs) / this.slideMs) + 1) * this.slideMs + this.sizeMs;
  }

  /** Whether the window has taken its panes. It may have without being due, after a clock was set back. */
  hasTaken({ stacks }: PaneState<A>, end: number): boolean {
    return end <= (stacks.value()?.end ?? -Infinity);
  }

  /** Returns whether the record has opened its pane. */
  add({ panes }: PaneState<A>, timestamp: number, record: In): boolean {
    const pane = this.paneOf(timestamp);
    const old = panes.get(pane);
    const isNew = old === undefined && !panes.contains(pane);
    panes.put(pane, this.aggregate.add(record, old ?? this.aggregate.createAccumulator()));
    return isNew;
  }

  /** The ends of the windows in which the pane of `timestamp` is the first. The others have their timers already. */
  *windowsLedBy({ panes }: PaneState<A>, timestamp: number): Generator<number, void> {
    let earlier = this.paneOf(this.paneOf(timestamp) - 1);
    const lastStart = Math.floor(timestamp / this.slideMs) * this.slideMs;
    for (let start = lastStart; start + this.sizeMs > timestamp; start -= this.slideMs) {
      for (; earlier >= start; earlier = this.paneOf(earlier - 1)) if (panes.contains(earlier)) return;
      yield start + this.sizeMs;
    }
  }

  /** Merges the panes of a window that fires into `own`, and drops those that no later window has. Once for each. */
  take(state: PaneState<A>, end: number, own: A | undefined, copy: Copy): A | undefined {
    if (this.hasTaken(state, end)) return own;
    const { panes, stacks } = state;
    const start = end - this.sizeMs;
    const old = stacks.value();
    const now = old && old.pivot >= start ? this.advance(panes, old, end, copy) : this.rebuild(panes, end, copy);
    const front = now.oldest < now.pivot ? panes.get(now.oldest) : undefined;
    const merged = this.merge(this.merge(front, now.accumulator, copy), own, copy);
    // Firings that threw have left their panes behind.
    if (old) this.drop(panes, old.end - this.sizeMs + this.slideMs, Math.min(start, old.end + this.sizeMs));
    this.drop(panes, start, start + this.slideMs);
    stacks.update(panes.isEmpty() ? undefined : now);
    return merged;
  }

  /** The same for a window that stays open. It changes nothing, and costs by the slides. */
  peek(state: PaneState<A>, end: number, own: A | undefined, copy: Copy): A | undefined {
    if (this.hasTaken(state, end)) return own;
    const { panes, stacks } = state;
    const start = end - this.sizeMs;
    const pivot = Math.max(start, stacks.value()?.pivot ?? start);
    const oldest = this.firstPane(panes, start, pivot);
    const front = oldest < pivot ? panes.get(oldest) : undefined;
    return this.mergeRange(panes, pivot, end, this.merge(front, own, copy), copy);
  }

  private advance(panes: PaneState<A>['panes'], old: Stacks<A>, end: number, copy: Copy): Stacks<A> {
    const { pivot } = old;
    const oldest = this.firstPane(panes, Math.max(old.oldest, end - this.sizeMs), pivot);
    return { end, pivot, oldest, accumulator: this.mergeRange(panes, old.end, end, old.accumulator, copy) };
  }

  private rebuild(panes: PaneState<A>['panes'], end: number, copy: Copy): Stacks<A> {
    let oldest = end;
    let later: A | undefined;
    for (let pane = this.paneOf(end - 1); pane >= end - this.sizeMs; pane = this.paneOf(pane - 1)) {
      if (!panes.contains(pane)) continue;
      if (oldest < end) panes.put(pane, this.merge(panes.get(pane), later, copy));
      later = panes.get(pane);
      oldest = pane;
    }
    return { end, pivot: end, oldest, accumulator: undefined };
  }

  private mergeRange(
    panes: PaneState<A>['panes'],
    from: number,
    to: number,
    first: A | undefined,
    copy: Copy,
  ): A | undefined {
    let merged = first;
    for (let pane = from; pane < to; pane = this.paneAfter(pane)) {
      if (panes.contains(pane)) merged = this.merge(merged, panes.get(pane), copy);
    }
    return merged;
  }

  /** Leaves both as they are, and shares nothing with either. */
  private merge(a: A | undefined, b: A | undefined, copy: Copy): A | undefined {
    if (a === undefined || a === null) return copy(b);
    return b === undefined || b === null ? copy(a) : this.aggregate.merge!(copy(a), copy(b));
  }

  /** `to` if there is none. */
  private firstPane(panes: PaneState<A>['panes'], from: number, to: number): number {
    let pane = from;
    while (pane < to && !panes.contains(pane)) pane = this.paneAfter(pane);
    return pane;
  }

  private drop(panes: PaneState<A>['panes'], from: number, to: number): void {
    for (let pane = from; pane < to; pane = this.paneAfter(pane)) panes.remove(pane);
  }

  private paneOf(timestamp: number): number {
    const slide = Math.floor(timestamp / this.slideMs) * this.slideMs;
    return timestamp - slide < this.cutMs ? slide : slide + this.cutMs;
  }

  private paneAfter(pane: number): number {
    const slide = Math.floor(pane / this.slideMs) * this.slideMs;
    return slide + (pane - slide < this.cutMs ? this.cutMs : this.slideMs);
  }
}
