/** Who is using a handle of state that is kept per thread: a turn or a hook. */
import type { Writes } from '../rows/writes.js';

export interface ThreadAccess {
  /** Throws once the turn or hook is over. */
  checkOpen(): void;
  /** `undo` is run if the turn or hook throws. */
  onRollback(undo: () => void): void;
  /** True in `onBroadcast`, which may write broadcast state and nothing else. */
  readonly mayBroadcast: boolean;
  readonly writes: Writes;
}
