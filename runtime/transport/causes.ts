/**
 * Counts unfinished work by what set it off, which is how `settle`, `drained` and `stop` know when to resolve.
 *
 * Every batch of mail holds one credit for its causes. Whoever handles it returns that credit only after taking credit
 * for all that it led to. So a count is zero exactly when no work of that cause is left anywhere.
 */
import type { Doorbell } from './doorbell.js';

/** A set of the bits below. */
export type Causes = number;

/** Part of every set. */
export const ANY = 1;
export const SOURCES = 2;
/** The host sends under one of these two, and `settle` switches over, so that later sends cannot hold it up. */
export const HOST_EVEN = 4;
export const HOST_ODD = 8;
/** What a run does again: restored and replayed mail, and the first batches of splits that are suspects. */
export const RECOVERY = 16;
export const ALL_CAUSES = 31;

/** After one cell per bit. Owned by the host: the causes that it wants to be woken for. */
const WATCHED = 5;

export class Credits {
  static readonly BYTES = 64;
  private readonly cells: Int32Array;

  constructor(
    memory: SharedArrayBuffer,
    at: number,
    private readonly hostBell: Doorbell,
  ) {
    this.cells = new Int32Array(memory, at, WATCHED + 1);
  }

  take(causes: Causes, count = 1): void {
    for (let bit = 0; causes >> bit !== 0; bit++) if ((causes >> bit) & 1) Atomics.add(this.cells, bit, count);
  }

  release(causes: Causes, count = 1): void {
    let finished = 0;
    for (let bit = 0; causes >> bit !== 0; bit++) {
      if ((causes >> bit) & 1 && Atomics.sub(this.cells, bit, count) === count) finished |= 1 << bit;
    }
    if (finished !== 0 && (finished & Atomics.load(this.cells, WATCHED)) !== 0) this.hostBell.ring();
  }

  /** For one bit. */
  isFinished(cause: Causes): boolean {
    return Atomics.load(this.cells, 31 - Math.clz32(cause)) === 0;
  }

  watch(causes: Causes): void {
    Atomics.store(this.cells, WATCHED, causes);
  }
}
