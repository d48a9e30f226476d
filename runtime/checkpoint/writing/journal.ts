/**
 * Keeps one thread's state in its log. A checkpoint is a length of that log: replayed up to there, it gives the state
 * at the cut. So between checkpoints any key may be written early, as eviction and compaction do. The journal says
 * who may write when. Its parts do the writing, the compacting and the syncing.
 */
import type { GroupRange } from '../../codec/key.js';
import type { ChangeLog, KeyedState } from '../../state/keyed-state.js';
import { ChunkKind, HEADER_BYTES } from '../log/chunk.js';
import type { CatalogActor, Extent, Ledger, StoredThreadState } from '../log/format.js';
import type { Appended, SegmentLog } from '../log/segment-log.js';
import { ChangeWriter } from './change-writer.js';
import { Compactor } from './compactor.js';
import { GroupBuffers } from './group-buffers.js';
import { KeyLogger } from './key-logger.js';
import { LiveBytes } from './live-bytes.js';
import { LogSync } from './log-sync.js';
import { SharedChunks } from './shared-chunks.js';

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

type Phase =
  /** Early writes are dropped. */
  | { readonly name: 'muted' }
  /** Only the state at the cut may be written. */
  | { readonly name: 'cutting' }
  /** Any key may be written. `extents` is the log up to the end of the last cut. */
  | { readonly name: 'sealed'; readonly extents: Promise<Extent[]> };

export class Journal implements ChangeLog {
  /** It must also be shown the records that the log goes on from. */
  readonly live: LiveBytes;
  private phase: Phase = { name: 'sealed', extents: Promise.resolve([]) };
  private readonly buffers: GroupBuffers;
  private readonly loggers = new Map<KeyedState, KeyLogger>();
  private readonly changes: ChangeWriter;
  private readonly compactor: Compactor;
  private readonly sync: LogSync;
  private readonly shared: SharedChunks;
  private readonly catalog: readonly CatalogActor[];
  /** Of the chunks that are not state. */
  private otherBytes = 0;
  /** By actor: the size of the values that it keeps per thread, as they were last stored or restored. */
  private readonly threadBytes = new Map<string, number>();

  constructor(
    readonly log: SegmentLog,
    states: readonly KeyedState[],
    settings: JournalSettings,
  ) {
    const { catalog, keyGroups, groups, minCompactBytes } = settings;
    const ownGroups = groups.to - groups.from;
    this.catalog = catalog;
    this.live = new LiveBytes(catalog, minCompactBytes);
    this.buffers = new GroupBuffers(log, keyGroups, ownGroups, catalog.length, this.live);
    this.shared = new SharedChunks(log, (chunk) => this.append(chunk));
    for (const state of states) this.loggers.set(state, new KeyLogger(state, this.placeOf(state), this.buffers));
    const liveBytes = (): number => this.live.total + this.shared.bytes + HEADER_BYTES * ownGroups;
    this.compactor = new Compactor(log, [...this.loggers.values()], minCompactBytes, liveBytes);
    this.changes = new ChangeWriter(this.buffers, this.compactor, settings.blocksPerStep);
    this.sync = new LogSync(log, settings.wake);
  }

  /** All that was written so far. */
  get bytesWritten(): number {
    return this.buffers.bytes + this.otherBytes;
  }

  /** Whether the log is several times its live state. */
  get isOutgrown(): boolean {
    return this.compactor.isOutgrown;
  }

  get cutError(): Error | undefined {
    return this.changes.cutError;
  }

  get owesKeys(): boolean {
    return this.changes.owesKeys;
  }

  get isBehind(): boolean {
    return this.sync.isBehind;
  }

  bytesOf(state: KeyedState): number {
    return this.log.bytesOf(this.placeOf(state)) + (this.threadBytes.get(state.actor) ?? 0);
  }

  countThreadState(states: StoredThreadState): void {
    this.threadBytes.clear();
    for (const [actor, , values] of states) {
      this.threadBytes.set(
        actor,
        values.reduce((sum, { length }) => sum + length, this.threadBytes.get(actor) ?? 0),
      );
    }
  }

  /** Runs `work`, and drops the early writes that it causes. A `rewrite` must follow. */
  *muted(work: Iterable<void>): Generator<void, void> {
    const { phase } = this;
    this.phase = { name: 'muted' };
    yield* work;
    this.phase = phase;
  }

  /** A cut for state whose changes are not logged. It must be followed by `rewrite`. */
  cutWithoutLog(): void {
    this.phase = { name: 'cutting' };
    this.changes.beginCut([]);
  }

  /** From here on, each changed key is written as it is now, before it changes again. */
  cut(): void {
    // A held row would be written after a newer record of its key.
    if (this.owesKeys) throw new Error('A cut began before the last one was written.');
    this.phase = { name: 'cutting' };
    const cuts = [...this.loggers.values()].map((logger) => ({ logger, ...logger.state.cut() }));
    const compaction = this.compactor.atCut(cuts.reduce((sum, { keys }) => sum + keys, 0));
    this.changes.beginCut(
      cuts.map(({ logger, blocks }) => ({ logger, blocks: compaction?.handOver(logger.state) ?? blocks })),
    );
  }

  /** Writes a bounded number of the keys that the cut is owed. */
  stepCut(): void {
    this.changes.stepCut();
    this.sync.ifFull();
  }

  writeEarly(state: KeyedState, slot: number): boolean {
    if (this.phase.name === 'muted') {
      state.markLogged(slot);
      return true;
    }
    const logger = this.loggers.get(state)!;
    if (this.changes.hold(logger, slot)) return true;
    const isWritten = this.changes.write(logger, slot);
    this.sync.ifFull();
    return isWritten;
  }

  readyForEarlyWrites(): boolean {
    if (this.isBehind) return false;
    if (this.owesKeys) this.stepCut();
    if (this.owesKeys) return false;
    // Whoever took the cut awaits the same promise.
    if (this.phase.name === 'cutting') this.seal().catch(() => {});
    return true;
  }

  /** Appends a chunk of this checkpoint that is not state. It counts toward the pace of compaction. */
  append(chunk: Buffer): Appended {
    this.otherBytes += chunk.length;
    this.compactor.earn(chunk.length);
    const appended = this.log.append(chunk);
    this.sync.ifFull();
    return appended;
  }

  /** Appends it, unless the log has it as it is. */
  shareLedger(ledger: Ledger): Appended {
    return this.shared.share('ledger', ChunkKind.ledger, ledger);
  }

  /** The same for each state that is kept per thread, so that a change to one does not write the others. */
  shareThreadState(states: StoredThreadState): Appended[] {
    this.countThreadState(states);
    return states.map((state) => this.shared.share(JSON.stringify(state.slice(0, 2)), ChunkKind.threadState, state));
  }

  /** Ends the cut's state, and resolves with the log up to there once that and all else appended is durable. */
  async seal(): Promise<Extent[]> {
    const { phase, compactor } = this;
    if (phase.name === 'sealed') return (await Promise.all([phase.extents, this.sync.now()]))[0];
    compactor.finishIfDone();
    this.buffers.flush();
    const { keepFrom } = compactor;
    this.phase = { name: 'sealed', extents: this.sync.now(keepFrom) };
    const extents = await this.phase.extents;
    compactor.noteDropped(keepFrom);
    return extents;
  }

  /** Has `stepCompaction` write all state into a new generation, between turns. It yields for as long as that takes. */
  *compact(): Generator<void, void> {
    while (this.phase.name !== 'sealed') yield;
    this.compactor.hurry();
    while (this.compactor.isSweeping) yield;
  }

  /** Returns whether it did any work. */
  stepCompaction(): boolean {
    if (!this.compactor.mayStep || this.phase.name !== 'sealed' || !this.sync.hasRoom) return false;
    this.compactor.step((logger, slot) => this.changes.writeInFull(logger, slot, false));
    this.sync.ifFull();
    return true;
  }

  /** Writes all state into a new generation. It pauses now and then, and no turn may run before it is done. */
  *rewrite(): Generator<void, void> {
    for (const _ of this.compactor.rewrite((logger, slot) => this.changes.writeInFull(logger, slot, true))) {
      yield this.sync.ifFull();
    }
    this.buffers.flush();
  }

  private placeOf(state: KeyedState): number {
    return this.catalog.findIndex(({ name }) => name === state.actor);
  }
}
