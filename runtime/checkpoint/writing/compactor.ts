/** Decides when a log is compacted and how fast, and knows which of its generations are still needed. */
import { ON_DISK, SWEPT } from '../../state/rows/flags.js';
import type { SegmentLog } from '../log/segment-log.js';
import { Compaction } from './compaction.js';
import type { KeyLogger } from './key-logger.js';

/** Compaction starts when the log is this many times the live state, and writes this many bytes per byte appended. */
const MAX_GROWTH = 2;
/** A cut that writes most keys anyway would take the log past that, and compacts it at little further cost. */
const MAX_GROWTH_BEFORE_LARGE_CUT = 1.5;
/** A paced compaction ends before this. Past it, state has shrunk or runs were short, and compaction does not wait. */
const OUTGROWN = 4;

/** It goes round in this order. A rewrite starts sweeping from any phase. */
type Phase =
  | { readonly name: 'resting' }
  | { readonly name: 'sweeping'; readonly compaction: Compaction }
  /** The generation has every key. The older ones go once a checkpoint has made it durable. */
  | { readonly name: 'swept'; readonly generation: number };

export class Compactor {
  private phase: Phase = { name: 'resting' };
  /** How many bytes compaction may write before more is appended. */
  private allowance = 0;

  constructor(
    private readonly log: SegmentLog,
    private readonly loggers: readonly KeyLogger[],
    private readonly minBytes: number,
    /** About how large the log would be after a compaction. */
    private readonly liveBytes: () => number,
  ) {}

  /** The generation before which a checkpoint needs none, or 0. */
  get keepFrom(): number {
    return this.phase.name === 'swept' ? this.phase.generation : 0;
  }

  get mayStep(): boolean {
    return this.phase.name === 'sweeping' && this.allowance > 0;
  }

  get isOutgrown(): boolean {
    return this.hasGrown(OUTGROWN);
  }

  /**
   * During a compaction, a key that must be written anyway is written in full, which spares compaction that key. One
   * that has been on disk in between has forgotten whether it was swept.
   */
  needsFullRecord(flags: number): boolean {
    return this.phase.name === 'sweeping' && !(flags & (SWEPT | ON_DISK));
  }

  /** Starts a compaction if one is due. Returns it if the cut is to finish it. */
  atCut(owedKeys: number): Compaction | undefined {
    const liveKeys = this.loggers.reduce((sum, { state }) => sum + state.liveKeys, 0);
    // If the cut writes most keys anyway, it may as well finish the compaction, and free the old segments sooner.
    const finishes = 2 * owedKeys >= liveKeys && this.loggers.every(({ state }) => !state.backing);
    if (this.phase.name === 'resting' && this.hasGrown(finishes ? MAX_GROWTH_BEFORE_LARGE_CUT : MAX_GROWTH))
      this.begin();
    if (this.isOutgrown) this.allowance = Infinity;
    return finishes && this.phase.name === 'sweeping' ? this.phase.compaction : undefined;
  }

  get isSweeping(): boolean {
    return this.phase.name === 'sweeping';
  }

  /** Starts a compaction anew, which goes as fast as the disk allows. */
  hurry(): void {
    this.begin();
    this.allowance = Infinity;
  }

  /** Notes what was appended for another reason than compaction. */
  earn(bytes: number): void {
    this.allowance += MAX_GROWTH * bytes;
  }

  /** Only while `mayStep`. `write` writes a key in full, and returns how many bytes that took. */
  step(write: (logger: KeyLogger, slot: number) => number): void {
    if (this.phase.name !== 'sweeping') return;
    this.phase.compaction.step((logger, slot) => (this.allowance -= write(logger, slot)));
    this.finishIfDone();
  }

  /** A whole compaction, at no set pace. It pauses after each step. */
  *rewrite(write: (logger: KeyLogger, slot: number) => void): Generator<void, void> {
    const compaction = this.begin();
    while (!compaction.isDone) yield compaction.step(write);
    this.finishIfDone();
  }

  finishIfDone(): void {
    if (this.phase.name !== 'sweeping' || !this.phase.compaction.isDone) return;
    this.phase = { name: 'swept', generation: this.phase.compaction.generation };
  }

  /** The log has let go of the generations before this one. */
  noteDropped(keptFrom: number): void {
    if (this.phase.name === 'swept' && this.phase.generation === keptFrom) this.phase = { name: 'resting' };
  }

  private hasGrown(factor: number): boolean {
    return this.log.bytes > Math.max(this.minBytes, factor * this.liveBytes());
  }

  private begin(): Compaction {
    // What is buffered may land in either generation: the full records that follow supersede it.
    const compaction = new Compaction(this.loggers, this.log.nextGeneration());
    this.allowance = 0;
    this.phase = { name: 'sweeping', compaction };
    return compaction;
  }
}
