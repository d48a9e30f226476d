/** Remembers roughly where the changed slots are: in which blocks of 64. It needs no more room however often they change. */
import { enlarged } from '../../codec/enlarged.js';

export const BLOCK_SLOTS = 64;

export class ChangedBlocks {
  private firstSlots: number[] = [];
  private isListed = new Uint8Array(64);

  get isEmpty(): boolean {
    return this.firstSlots.length === 0;
  }

  add(slot: number): void {
    const block = slot >> 6;
    if (block >= this.isListed.length) this.isListed = enlarged(this.isListed, 2 * block);
    if (this.isListed[block] === 1) return;
    this.isListed[block] = 1;
    this.firstSlots.push(block << 6);
  }

  /** The first slot of each listed block, in order. It starts a new list. */
  take(): Int32Array {
    const firstSlots = Int32Array.from(this.firstSlots).sort();
    for (const slot of firstSlots) this.isListed[slot >> 6] = 0;
    this.firstSlots = [];
    return firstSlots;
  }
}
