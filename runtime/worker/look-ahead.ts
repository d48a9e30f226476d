/**
 * Finds the slots of the next messages before their turns run. Each pass makes reads that do not depend on each other,
 * so the processor overlaps their cache misses. With a million keys that doubles the rate.
 */
import type { KeyedState } from '../state/keyed-state.js';
import { Warmer } from '../state/warmer.js';
import type { Frame } from '../transport/frame.js';
import { MAX_STRIDE } from './pace.js';

export class LookAhead {
  /** By message. `NO_SLOT` for a key that had none. They hold only until the table next gives a slot back. */
  readonly slots = new Int32Array(MAX_STRIDE);
  private readonly warmer: Warmer;
  /** Keeps the compiler from dropping the reads. */
  private warmed = 0;

  constructor(
    private readonly actor: number,
    private readonly state: KeyedState,
  ) {
    this.warmer = new Warmer(state, MAX_STRIDE);
  }

  /** Looks at up to `limit` messages, and returns how many. The frame is left before the first. */
  run(frame: Frame, limit: number): number {
    const { slots, actor } = this;
    const { table } = this.state;
    const first = frame.next;
    let count = 0;
    // The slots are scratch space for the hashes, which keeps the loop that misses the cache as tight as can be.
    for (; count < limit && frame.nextIsMessageFor(actor); count++) {
      frame.locateKey();
      slots[count] = frame.hash;
    }
    this.warmed ^= table.touch(slots, count);
    frame.next = first;
    for (let index = 0; index < count; index++) {
      frame.locateKey();
      slots[index] = table.find(frame);
    }
    this.warmed ^= table.touchTexts(slots, count);
    this.warmer.warm(slots, count);
    frame.next = first;
    return count;
  }
}
