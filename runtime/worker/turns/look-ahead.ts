/**
 * Finds the slots of the next messages before their turns run. Each pass makes reads that do not depend on each other,
 * so the processor overlaps their cache misses. With a million keys that doubles the rate.
 */
import type { KeyedState } from '../../state/keyed-state.js';
import { placesFor } from '../../state/keys/read-ahead.js';
import { Warmer } from '../../state/warmer.js';
import type { TimerQueue } from '../../time/timer-queue.js';
import type { Frame } from '../../transport/frame.js';
import { MAX_STRIDE } from '../pace.js';

/** For each turn. One turn in four that sends a short message makes about this much. */
const MIN_SENT_BYTES = 12;

export class LookAhead {
  private readonly places = placesFor(MAX_STRIDE);
  private readonly hashes = new Int32Array(MAX_STRIDE);
  /** By message: the slot that its key had, or `NO_SLOT`. */
  readonly slots = new Int32Array(MAX_STRIDE);
  /** The table's, when the slots were found. */
  removals = 0;
  private readonly warmer: Warmer;
  /** Keeps the compiler from dropping the reads. */
  private warmed = 0;
  private lastSentBytes = 0;

  constructor(
    private readonly actor: number,
    private readonly state: KeyedState,
    private readonly outlet: { readonly sentBytes: number },
  ) {
    this.warmer = new Warmer(state, MAX_STRIDE);
  }

  /** Looks at up to `limit` messages, and returns how many. The frame does not move. */
  run(frame: Frame, limit: number): number {
    const { actor, hashes, slots } = this;
    const { table } = this.state;
    this.removals = table.removals;
    if (table.isSmall) return frame.peekSlots(actor, table, slots, limit);
    const count = frame.peekHashes(actor, hashes, limit);
    this.warmed ^= table.touch(hashes, count, this.places) ^ table.touchLongKeys(hashes, count);
    frame.peekSlots(actor, table, slots, count);
    this.warmed ^= table.touchTexts(slots, count, this.isSending(count));
    this.warmer.warm(slots, count);
    return count;
  }

  /** For timers that fire together, as those of windows do. Their keys often give their slots back. */
  runForTimers(queue: TimerQueue, limit: number): void {
    const { slots } = this;
    const { table } = this.state;
    if (table.isSmall) return;
    const count = queue.peekSlots(slots, limit);
    this.warmed ^= table.touchSlots(slots, count) ^ table.touchTexts(slots, count, this.isSending(count));
    this.warmer.warm(slots, count);
  }

  /** Whether many of the last turns have emitted or sent something, which mostly holds their key. */
  private isSending(count: number): boolean {
    const bytes = this.outlet.sentBytes - this.lastSentBytes;
    this.lastSentBytes += bytes;
    return bytes > MIN_SENT_BYTES * count;
  }
}
