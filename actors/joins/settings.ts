/** Records a join's options in checkpoints, so that a start refuses to change them while records wait for a timer. */
import type { Windowing } from '../actor.js';

export function withSettings<A extends object>(actor: A, settings: Windowing['settings']): A {
  const windowing: Windowing = {
    isJoin: true,
    settings,
    accepts: () => false,
    showsOpenWindow: () => true,
    // Timers without settings were left by an actor of another kind.
    couldHaveLeft: () => false,
  };
  return Object.assign(actor, { windowing });
}
