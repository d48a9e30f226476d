/**
 * Two of a key's open windows lie in lanes: a list for each side, which costs far less than a batch and is emptied in one
 * step. Two, because a key's next window usually opens before the watermark has closed its last. Others are batches.
 */
import { frozen, type Handles, listState, valueState } from '../state/descriptors.js';
import type { FrozenList, ValueState } from '../state/handles.js';
import type { Held } from './pairs.js';

export const LANES = {
  firstWindow: valueState<number>(),
  firstLeft: frozen(listState<Held>()),
  firstRight: frozen(listState<Held>()),
  secondWindow: valueState<number>(),
  secondLeft: frozen(listState<Held>()),
  secondRight: frozen(listState<Held>()),
};

export interface Lane {
  /** The number of the window that lies in it. */
  readonly window: ValueState<number>;
  readonly left: FrozenList<Held>;
  readonly right: FrozenList<Held>;
}

/** The lane that has this window or, for undefined, one that is free. */
export function laneOf(state: Handles<typeof LANES>, number: number | undefined): Lane | undefined {
  const { firstWindow, secondWindow } = state;
  if (firstWindow.value() === number)
    return { window: firstWindow, left: state.firstLeft, right: state.firstRight } as Lane;
  if (secondWindow.value() === number)
    return { window: secondWindow, left: state.secondLeft, right: state.secondRight } as Lane;
  return undefined;
}
