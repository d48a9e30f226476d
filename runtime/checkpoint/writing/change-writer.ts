/** Writes changed keys: those that a cut is owed, a few blocks at a time, and single ones that cannot wait. */
import { BLOCK_SLOTS } from '../../state/keys/changed-blocks.js';
import { OWED } from '../../state/rows/flags.js';
import type { Compactor } from './compactor.js';
import type { GroupBuffers } from './group-buffers.js';
import type { KeyLogger } from './key-logger.js';

const BYTES_PER_STEP = 2 ** 18;

/** The blocks of one actor that hold keys which a cut is owed. */
export interface OwedBlocks {
  readonly logger: KeyLogger;
  readonly blocks: Int32Array;
}

export class ChangeWriter {
  /** The first value of the current cut that could not be stored. */
  cutError: Error | undefined = undefined;
  /** What the current cut has yet to go through, last first. */
  private owed: (OwedBlocks & { next: number })[] = [];

  constructor(
    private readonly buffers: GroupBuffers,
    private readonly compactor: Compactor,
    private readonly blocksPerStep: number,
  ) {}

  get owesKeys(): boolean {
    return this.owed.length > 0;
  }

  beginCut(owed: readonly OwedBlocks[]): void {
    this.cutError = undefined;
    this.owed = owed.map(({ logger, blocks }) => ({ logger, blocks, next: 0 }));
  }

  /** Writes a bounded number of the keys that the cut is owed. */
  stepCut(): void {
    const limit = this.buffers.bytes + BYTES_PER_STEP;
    for (let budget = this.blocksPerStep; budget > 0 && this.owesKeys && this.buffers.bytes < limit; budget--) {
      const owed = this.owed.at(-1)!;
      if (owed.next < owed.blocks.length) this.writeBlock(owed.logger, owed.blocks[owed.next++]);
      if (owed.logger.held.oldest) this.writeHeld(owed.logger);
      if (owed.next === owed.blocks.length && !owed.logger.held.oldest) this.owed.pop();
    }
  }

  /** Sets the key aside for the cut, if it is owed and holds only numbers. Returns whether it did. */
  hold(logger: KeyLogger, slot: number): boolean {
    const flags = logger.state.flags.of(slot);
    return (flags & OWED) !== 0 && logger.hold(slot, this.compactor.needsFullRecord(flags));
  }

  /** Returns false if the key cannot be stored. */
  write(logger: KeyLogger, slot: number): boolean {
    const flags = logger.state.flags.of(slot);
    const start = this.buffers.bytes;
    const isWritten = this.attempt(logger, slot, this.compactor.needsFullRecord(flags), (flags & OWED) !== 0);
    this.compactor.earn(this.buffers.bytes - start);
    return isWritten;
  }

  /** Writes a key for a compaction, and returns how many bytes that took. */
  writeInFull(logger: KeyLogger, slot: number, isForCut: boolean): number {
    const start = this.buffers.bytes;
    this.attempt(logger, slot, true, isForCut);
    return this.buffers.bytes - start;
  }

  private writeBlock(logger: KeyLogger, first: number): void {
    const { state } = logger;
    const { flags, table } = state;
    const end = Math.min(first + BLOCK_SLOTS, table.slotLimit);
    let areAllHeld = true;
    for (let slot = first; slot < end; slot++)
      if (flags.of(slot) & OWED && !this.hold(logger, slot)) areAllHeld = false;
    if (areAllHeld) return;
    logger.warmOwed(first, end);
    for (let slot = first; slot < end; slot++) {
      if (flags.of(slot) & OWED && this.write(logger, slot)) state.releaseIfUnused(slot);
    }
  }

  private writeHeld(logger: KeyLogger): void {
    const start = this.buffers.bytes;
    logger.writeHeld();
    this.compactor.earn(this.buffers.bytes - start);
  }

  private attempt(logger: KeyLogger, slot: number, isFull: boolean, isForCut: boolean): boolean {
    try {
      logger.write(slot, isFull);
      return true;
    } catch (error) {
      if (isForCut) this.cutError ??= error as Error;
      return false;
    }
  }
}
