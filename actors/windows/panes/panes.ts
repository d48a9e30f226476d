/**
 * The panes of one key of a sliding window. Time is cut wherever a window starts or ends, so all records of a pane are
 * in the same windows, and are added up once for them all. A pane takes records only until its first window is due.
 *
 * Windows fire in order, so the panes of the firing one are a queue, kept as two stacks. Each pane before `pivot` has
 * been merged with those after it up to `pivot`, and those from `pivot` on are merged in `back`. A window is then one
 * merge, and once `pivot` has left the window, the stacks are built anew: O(1) merges a window, amortised.
 */
import { type StateDescriptor, valueState } from '../../state/descriptors.js';
import type { ValueState } from '../../state/handles.js';
import type { AccumulatorVersion } from '../accumulator-version.js';
import type { PaneStore } from './pane-store.js';

type Cell<T> = Pick<ValueState<T>, 'value' | 'update' | 'clear'>;

/** Panes are known by their numbers. */
export interface PaneState<A> extends Stacks<A> {
  readonly panes: Pick<PaneStore<A>, 'get' | 'put' | 'remove' | 'isEmpty'>;
}

/** All are empty until a window has taken some panes, and once none is left. */
interface Stacks<A> {
  /** Windows have taken all panes before this one. */
  readonly takenTo: Cell<number>;
  readonly lastTaken: Cell<number>;
  /** The first pane of the last window that fired, or `pivot` if it had none before that. */
  readonly front: Cell<number>;
  readonly pivot: Cell<number>;
  readonly back: Cell<A>;
  /** `back` holds the panes up to this one. It lags behind `takenTo` after a merge has thrown. */
  readonly backTo: Cell<number>;
}

export function stacks<A>(versioned: AccumulatorVersion<A>): {
  [N in keyof Stacks<A>]: StateDescriptor<Stacks<A>[N], unknown>;
} {
  return {
    takenTo: valueState<number>(),
    lastTaken: valueState<number>(),
    front: valueState<number>(),
    pivot: valueState<number>(),
    back: valueState(versioned.alone),
    backTo: valueState<number>(),
  };
}

/** It leaves both as they are, so a firing that throws spoils nothing. The result may be either, or share with them. */
export type Merge<A> = (a: A | null | undefined, b: A | null | undefined) => A | undefined;

/** Size and slide are whole milliseconds, and the size is the larger. Pane 0 starts at the epoch. */
export class Panes {
  /** How far into a slide windows end. */
  private readonly cutMs: number;
  private readonly perSlide: 1 | 2;
  readonly perWindow: number;

  constructor(
    private readonly sizeMs: number,
    private readonly slideMs: number,
  ) {
    this.cutMs = sizeMs % slideMs;
    this.perSlide = this.cutMs === 0 ? 1 : 2;
    this.perWindow = this.paneOf(sizeMs);
  }

  paneOf(timestamp: number): number {
    const slide = Math.floor(timestamp / this.slideMs);
    return this.perSlide === 1 ? slide : 2 * slide + Number(timestamp - slide * this.slideMs >= this.cutMs);
  }

  startOf(pane: number): number {
    return this.perSlide === 1
      ? pane * this.slideMs
      : Math.floor(pane / 2) * this.slideMs + Math.abs(pane % 2) * this.cutMs;
  }

  /** The end of the first window that holds `timestamp`. */
  firstEndOf(timestamp: number): number {
    return (Math.floor((timestamp - this.sizeMs) / this.slideMs) + 1) * this.slideMs + this.sizeMs;
  }

  /** Whether a window has taken the pane. It may have without being due, after a clock was set back. */
  isTaken({ takenTo }: Stacks<unknown>, pane: number): boolean {
    return pane < (takenTo.value() ?? -Infinity);
  }

  /** Whether the window holds a pane that an earlier one has taken. Its timer is then set by the window before it. */
  follows({ lastTaken }: Stacks<unknown>, end: number): boolean {
    return (lastTaken.value() ?? -Infinity) >= this.paneOf(end - this.sizeMs);
  }

  /** Merges the panes of a window that fires, and drops those that no later window has. Once for each. */
  take<A>(state: PaneState<A>, end: number, merge: Merge<A>): A | undefined {
    const first = this.paneOf(end - this.sizeMs);
    const limit = first + this.perWindow;
    const isStacked = (state.pivot.value() ?? -Infinity) >= first;
    const merged = isStacked ? this.advance(state, first, limit, merge) : this.rebuild(state, first, limit, merge);
    this.leave(state, first, limit);
    return merged;
  }

  /** As `take`, for a window whose panes cannot be merged. It costs by the slides. */
  skip(state: PaneState<unknown>, end: number): void {
    const first = this.paneOf(end - this.sizeMs);
    const limit = first + this.perWindow;
    let last = limit - 1;
    while (last >= first && state.panes.get(last) === undefined) last--;
    if (last >= first) state.lastTaken.update(last);
    this.leave(state, first, limit);
  }

  private advance<A>(state: PaneState<A>, first: number, limit: number, merge: Merge<A>): A | undefined {
    const { panes } = state;
    let back = state.back.value();
    for (let pane = state.backTo.value()!; pane < limit; pane++) {
      const accumulator = panes.get(pane);
      if (accumulator === undefined) continue;
      back = merge(back, accumulator);
      state.lastTaken.update(pane);
    }
    state.back.update(back);
    state.backTo.update(limit);
    const pivot = state.pivot.value()!;
    let front = Math.max(state.front.value()!, first);
    let oldest: A | null | undefined;
    while (front < pivot && (oldest = panes.get(front)) === undefined) front++;
    state.front.update(front);
    return merge(oldest, back);
  }

  private rebuild<A>(state: PaneState<A>, first: number, limit: number, merge: Merge<A>): A | undefined {
    const { panes } = state;
    let front = limit;
    let merged: A | undefined;
    for (let pane = limit - 1; pane >= first; pane--) {
      const accumulator = panes.get(pane);
      if (accumulator === undefined) continue;
      merged = merge(accumulator, merged);
      if (front === limit) state.lastTaken.update(pane);
      else if (pane >= first + this.perSlide) panes.put(pane, merged ?? null);
      front = pane;
    }
    state.front.update(front);
    state.pivot.update(limit);
    state.back.clear();
    state.backTo.update(limit);
    return merged;
  }

  private leave(state: PaneState<unknown>, first: number, limit: number): void {
    const { panes } = state;
    for (let pane = first; pane < first + this.perSlide; pane++) panes.remove(pane);
    if (!panes.isEmpty()) return state.takenTo.update(limit);
    for (const cell of [state.takenTo, state.lastTaken, state.front, state.pivot, state.back, state.backTo])
      cell.clear();
  }
}

/** The same panes, for windows to take without changing what is stored. */
export function draftOf<A>(state: PaneState<A>): PaneState<A> {
  const changed = new Map<number, A | null>();
  const cellFrom = <T>(stored: Cell<T>): Cell<T> => {
    let value = stored.value();
    return { value: () => value, update: (next) => void (value = next ?? undefined), clear: () => (value = undefined) };
  };
  return {
    panes: {
      get: (pane) => (changed.has(pane) ? changed.get(pane) : state.panes.get(pane)),
      put: (pane, accumulator) => changed.set(pane, accumulator),
      // No later window looks at them.
      remove: () => {},
      isEmpty: () => false,
    },
    takenTo: cellFrom(state.takenTo),
    lastTaken: cellFrom(state.lastTaken),
    front: cellFrom(state.front),
    pivot: cellFrom(state.pivot),
    back: cellFrom(state.back),
    backTo: cellFrom(state.backTo),
  };
}
