/**
 * Finds the slots of the next messages before their turns run. Each pass makes reads that do not depend on each other,
 * so the processor overlaps their cache misses. With a million keys that doubles the rate.
 */
import { NO_SLOT } from '../state/key-table.js';
import type { KeyedState } from '../state/keyed-state.js';
import { Warmer } from '../state/warmer.js';
import type { TimerQueue } from '../time/timer-queue.js';
import type { Frame } from '../transport/frame.js';
import { MAX_STRIDE } from './pace.js';

export class LookAhead {
  /** By message: its key's hash, and then the place in the table where the key most likely is. */
  private readonly places = new Int32Array(MAX_STRIDE);
  private readonly slots = new Int32Array(MAX_STRIDE);
  private readonly warmer: Warmer;
  /** Keeps the compiler from dropping the reads. */
  private warmed = 0;

  constructor(
    private readonly actor: number,
    private readonly state: KeyedState,
  ) {
    this.warmer = new Warmer(state, MAX_STRIDE);
  }

  /** Looks at up to `limit` messages, and returns how many. The frame does not move. */
  run(frame: Frame, limit: number): number {
    const { places, slots } = this;
    const { table } = this.state;
    const count = frame.peekHashes(this.actor, places, limit);
    this.warmed ^= table.touch(places, count);
    table.guess(places, slots, count);
    this.warmed ^= table.touchLongKeys(places, count) ^ table.touchTexts(slots, count);
    this.warmer.warm(slots, count);
    return count;
  }

  /** For timers that fire together, as those of windows do. Their keys often give their slots back. */
  runForTimers(queue: TimerQueue, limit: number): void {
    const { slots } = this;
    const { table } = this.state;
    if (table.isSmall) return;
    const count = queue.peekSlots(slots, limit);
    this.warmed ^= table.touchSlots(slots, count) ^ table.touchTexts(slots, count);
    this.warmer.warm(slots, count);
  }

  /** The slot for the message of that number, at which the frame now stands. */
  slotFor(index: number, frame: Frame): number {
    const slot = this.state.table.confirm(this.places[index], frame);
    return slot === NO_SLOT ? this.state.slotFor(frame) : slot;
  }
}
