/**
 * Compaction: every key is written in full into a new generation of the log, a few at a time, after which the older
 * generations are not needed. It reads live state and not the old files, so it needs no merge and no more memory.
 */
import type { KeyedState } from '../../state/keyed-state.js';
import { BLOCK_SLOTS } from '../../state/keys/changed-blocks.js';
import { SWEPT } from '../../state/rows/flags.js';
import { KeyWalk } from '../../state/sweeps/key-walk.js';
import type { KeyLogger } from './key-logger.js';

const KEYS_PER_STEP = 256;

export class Compaction {
  private readonly walks: KeyWalk[];
  private isHandedOver = false;

  constructor(
    private readonly loggers: readonly KeyLogger[],
    readonly generation: number,
  ) {
    for (const logger of loggers) {
      const { flags, table, keeping } = logger.state;
      flags.unsweepAll(table.slotLimit, keeping);
      logger.fullRecords = logger.fullBytes = 0;
    }
    this.walks = loggers.map(({ state }) => new KeyWalk(state));
  }

  get isDone(): boolean {
    return this.isHandedOver || this.walks.every((walk) => walk.isDone);
  }

  /** The mean size of the full records so far. */
  private get bytesPerKey(): number {
    const sum = (field: 'fullBytes' | 'fullRecords'): number =>
      this.loggers.reduce((total, logger) => total + logger[field], 0);
    return sum('fullBytes') / Math.max(1, sum('fullRecords'));
  }

  /** Marks every key that it has yet to write as owed to the cut, and returns all blocks of an actor. Only for the heap. */
  handOver({ flags, table }: KeyedState): Int32Array {
    flags.oweAllUnswept(table.slotLimit);
    this.isHandedOver = true;
    return Int32Array.from({ length: Math.ceil(table.slotLimit / BLOCK_SLOTS) }, (_, block) => block * BLOCK_SLOTS);
  }

  /** `write` is called for each key that has no full record in this generation yet. */
  step(write: (logger: KeyLogger, slot: number) => void): void {
    const index = this.walks.findIndex((walk) => !walk.isDone);
    if (index < 0) return;
    const logger = this.loggers[index];
    const keys = Math.max(1, Math.min(KEYS_PER_STEP, Math.floor(2 ** 18 / Math.max(1, this.bytesPerKey))));
    this.walks[index].advance(keys, (slot) => {
      if (!(logger.state.flags.of(slot) & SWEPT)) write(logger, slot);
    });
  }
}
