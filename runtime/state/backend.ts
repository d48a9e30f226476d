/** A backend that keeps the state of one thread on disk. */
import type { Backing } from './backing.js';
import type { KeyedState } from './keyed-state.js';

export interface Backend {
  attach(state: KeyedState): Backing;
  /** While true, nothing but `step` may touch state. */
  readonly isBlocked: boolean;
  /** Does a bounded amount of upkeep between turns. Returns whether it did any. */
  step(): boolean;
  close(): Promise<void>;
}
