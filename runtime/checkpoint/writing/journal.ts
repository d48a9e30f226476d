/**
 * Keeps one thread's state in its log. A checkpoint is a length of that log: replayed up to there, it gives the state
 * at the cut. So between checkpoints any key may be written early, as eviction and compaction do.
 */
import type { GroupRange } from '../../codec/key.js';
import { BLOCK_SLOTS } from '../../state/keys/changed-blocks.js';
import { ON_DISK, OWED, SWEPT } from '../../state/rows/flags.js';
import type { ChangeLog, KeyedState } from '../../state/keyed-state.js';
import { Compaction } from './compaction.js';
import type { CatalogActor, Extent } from '../log/format.js';
import { GroupBuffers } from './group-buffers.js';
import { KeyLogger } from './key-logger.js';
import type { SegmentLog } from '../log/segment-log.js';

/** Compaction starts when the log is this many times the live state, and writes this many bytes per byte appended. */
const MAX_GROWTH = 2;
/** Past this much that is not durable, it is synced without waiting for a checkpoint. */
const SYNC_BYTES = 2 ** 23;
/** Past this much, the journal waits for the disk. */
const MAX_PENDING_BYTES = 2 ** 25;
/** How many records count as recent. At least as many as are written at one time. */
const RECORDS_IN_MEAN = BLOCK_SLOTS;

export interface JournalSettings {
  readonly catalog: readonly CatalogActor[];
  readonly keyGroups: number;
  readonly groups: GroupRange;
  /** A log below this size is never compacted. */
  readonly minCompactBytes: number;
  /** How many blocks of slots a cut writes between turns. */
  readonly blocksPerStep: number;
  /** Called when the disk has caught up. */
  readonly wake: () => void;
}

export class Journal implements ChangeLog {
  bytesPerKey = 0;
  /** While true, early writes are dropped. A `rewrite` must follow. */
  isMuted = false;
  /** The first value of the current cut that could not be stored. */
  cutError: Error | undefined = undefined;
  private readonly buffers: GroupBuffers;
  private readonly loggers = new Map<KeyedState, KeyLogger>();
  /** What the current cut has yet to go through, last first. */
  private owed: { readonly logger: KeyLogger; readonly blocks: Int32Array; next: number }[] = [];
  private compaction: Compaction | undefined = undefined;
  /** How many bytes compaction may write before more is appended. */
  private allowance = 0;
  /** The mean size of recent records. */
  private bytesPerChange = 0;
  private keepFrom = 0;
  private isCutOpen = false;
  private sealed: Promise<Extent[]> = Promise.resolve([]);
  private syncs = 0;
  private hasSyncFailed = false;
  /** Keeps the compiler from dropping the reads that warm the cache. */
  private warmed = 0;

  constructor(
    readonly log: SegmentLog,
    states: readonly KeyedState[],
    private readonly settings: JournalSettings,
  ) {
    const { catalog, keyGroups, groups } = settings;
    this.buffers = new GroupBuffers(log, keyGroups, groups.to - groups.from);
    for (const state of states) {
      const place = catalog.findIndex(({ name }) => name === state.actor);
      this.loggers.set(state, new KeyLogger(state, place, this.buffers));
    }
  }

  /** The bytes of all records written so far. */
  get bytesWritten(): number {
    return this.buffers.bytes;
  }

  get owesKeys(): boolean {
    return this.owed.length > 0;
  }

  /** Whether so much waits for the disk that nothing more should be written. */
  get isBehind(): boolean {
    return this.syncs > 0 && this.log.pendingBytes > MAX_PENDING_BYTES;
  }

  /** A cut for state whose changes are not logged. It must be followed by `rewrite`. */
  cutWithoutLog(): void {
    this.cutError = undefined;
    this.isCutOpen = true;
  }

  /** From here on, each changed key is written as it is now, before it changes again. */
  cut(): void {
    // A held row would be written after a newer record of its key.
    if (this.owesKeys) throw new Error('A cut began before the last one was written.');
    this.cutError = undefined;
    this.isCutOpen = true;
    const cuts = [...this.loggers.values()].map((logger) => ({ logger, ...logger.state.cut() }));
    const liveKeys = cuts.reduce((sum, { logger }) => sum + logger.state.liveKeys, 0);
    const owedKeys = cuts.reduce((sum, { keys }) => sum + keys, 0);
    const limit = Math.max(this.settings.minCompactBytes, MAX_GROWTH * liveKeys * this.bytesPerKey);
    const bytesAfter = this.log.bytes + owedKeys * this.bytesPerChange;
    if (!this.compaction && this.keepFrom === 0 && bytesAfter > limit) this.beginCompaction();
    // If the cut writes most keys anyway, it may as well finish the compaction, and free the old segments sooner.
    const finishes = 2 * owedKeys >= liveKeys && cuts.every(({ logger }) => !logger.state.backing);
    const compaction = finishes ? this.compaction : undefined;
    this.owed = cuts.map(({ logger, blocks }) => ({
      logger,
      blocks: compaction?.handOver(logger.state) ?? blocks,
      next: 0,
    }));
  }

  /** Writes a bounded number of the keys that the cut is owed. */
  stepCut(): void {
    const start = this.buffers.bytes;
    for (
      let budget = this.settings.blocksPerStep;
      budget > 0 && this.owesKeys && this.buffers.bytes - start < 2 ** 18;
    ) {
      const owed = this.owed.at(-1)!;
      if (owed.next < owed.blocks.length) this.writeBlock(owed.logger, owed.blocks[owed.next++]);
      if (owed.logger.held.oldest) this.writeHeld(owed.logger);
      if (owed.next === owed.blocks.length && !owed.logger.held.oldest) this.owed.pop();
      budget--;
    }
    this.syncIfFull();
  }

  writeEarly(state: KeyedState, slot: number): boolean {
    if (this.isMuted) {
      state.markLogged(slot);
      return true;
    }
    const logger = this.loggers.get(state)!;
    const flags = state.chunks.flagsOf(slot);
    if (flags & OWED && logger.hold(slot, this.needsFullRecord(flags))) return true;
    const isWritten = this.write(logger, slot);
    this.syncIfFull();
    return isWritten;
  }

  readyForEarlyWrites(): boolean {
    if (this.isBehind) return false;
    if (this.owesKeys) this.stepCut();
    if (this.owesKeys) return false;
    // Whoever took the cut awaits the same promise.
    if (this.isCutOpen) this.seal().catch(() => {});
    return true;
  }

  /** Appends a chunk of this checkpoint that is not state. It counts toward the pace of compaction. */
  append(chunk: Buffer): ReturnType<SegmentLog['append']> {
    this.allowance += MAX_GROWTH * chunk.length;
    const appended = this.log.append(chunk);
    this.syncIfFull();
    return appended;
  }

  /** Ends the cut's state, and resolves with the log up to there once that and all else appended is durable. */
  async seal(): Promise<Extent[]> {
    if (this.isCutOpen) {
      this.isCutOpen = false;
      this.finishCompactionIfDone();
      this.buffers.flush();
      const { keepFrom } = this;
      const extents = await (this.sealed = this.sync(keepFrom));
      if (this.keepFrom === keepFrom) this.keepFrom = 0;
      return extents;
    }
    return (await Promise.all([this.sealed, this.sync(0)]))[0];
  }

  /** Returns whether it did any work. */
  stepCompaction(): boolean {
    if (!this.compaction || this.isCutOpen || this.allowance <= 0 || this.isBehind || this.hasSyncFailed) return false;
    const start = this.buffers.bytes;
    this.compaction.step((logger, slot) => this.attempt(logger, slot, true));
    this.allowance -= this.buffers.bytes - start;
    this.finishCompactionIfDone();
    this.syncIfFull();
    return true;
  }

  /** Writes all state into a new generation. It pauses now and then, and no turn may run before it is done. */
  *rewrite(): Generator<void, void> {
    const compaction = this.beginCompaction();
    while (!compaction.isDone) {
      compaction.step((logger, slot) => this.attempt(logger, slot, true, true));
      this.syncIfFull();
      yield;
    }
    this.finishCompactionIfDone();
  }

  private beginCompaction(): Compaction {
    // What is buffered may land in either generation: the full records that follow supersede it.
    this.allowance = 0;
    return (this.compaction = new Compaction([...this.loggers.values()], ++this.log.generation));
  }

  private finishCompactionIfDone(): void {
    if (!this.compaction?.isDone) return;
    this.bytesPerKey = this.compaction.bytesPerKey;
    this.keepFrom = this.compaction.generation;
    this.compaction = undefined;
  }

  private writeBlock(logger: KeyLogger, first: number): void {
    const { state } = logger;
    const { chunks, table } = state;
    const end = Math.min(first + BLOCK_SLOTS, table.slotLimit);
    for (let slot = first; slot < end; slot++) {
      const flags = chunks.flagsOf(slot);
      if (flags & OWED) logger.hold(slot, this.needsFullRecord(flags));
    }
    // The keys that could not be held. Independent reads let the processor fetch their entries side by side.
    for (let slot = first; slot < end; slot++) if (chunks.flagsOf(slot) & OWED) this.warmed ^= table.touchSlot(slot);
    for (let slot = first; slot < end; slot++) {
      if (chunks.flagsOf(slot) & OWED && this.write(logger, slot)) state.releaseIfUnused(slot);
    }
  }

  private writeHeld(logger: KeyLogger): void {
    const start = this.buffers.bytes;
    const records = logger.writeHeld(BLOCK_SLOTS);
    this.count(this.buffers.bytes - start, records);
  }

  private write(logger: KeyLogger, slot: number): boolean {
    const flags = logger.state.chunks.flagsOf(slot);
    const start = this.buffers.bytes;
    const isWritten = this.attempt(logger, slot, this.needsFullRecord(flags), (flags & OWED) !== 0);
    this.count(this.buffers.bytes - start, 1);
    return isWritten;
  }

  /**
   * During a compaction, a key that must be written anyway is written in full, which spares compaction that key. One
   * that has been on disk in between has forgotten whether it was swept.
   */
  private needsFullRecord(flags: number): boolean {
    return this.compaction !== undefined && !(flags & (SWEPT | ON_DISK));
  }

  private count(bytes: number, records: number): void {
    this.allowance += MAX_GROWTH * bytes;
    this.bytesPerChange += (bytes - records * this.bytesPerChange) / RECORDS_IN_MEAN;
  }

  private attempt(logger: KeyLogger, slot: number, isFull: boolean, isForCut = false): boolean {
    try {
      logger.write(slot, isFull);
      return true;
    } catch (error) {
      if (isForCut) this.cutError ??= error as Error;
      return false;
    }
  }

  private syncIfFull(): void {
    if (this.syncs > 0 || this.hasSyncFailed || this.log.pendingBytes < SYNC_BYTES) return;
    // After a failure the chunks wait in memory. The next checkpoint tries again, and reports it.
    this.sync(0).catch(() => {});
  }

  private async sync(keepFrom: number): Promise<Extent[]> {
    this.syncs++;
    try {
      const extents = await this.log.sync(keepFrom);
      this.hasSyncFailed = false;
      return extents;
    } catch (error) {
      this.hasSyncFailed = true;
      throw error;
    } finally {
      this.syncs--;
      this.settings.wake();
    }
  }
}
