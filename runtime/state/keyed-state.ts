/**
 * All keys of one actor on one thread, with their state and timers. Everything happens between `enter` and either
 * `commit` or `rollback`, one key at a time.
 */
import type { KeyRef } from '../codec/key.js';
import type { StoredCodec } from '../codec/stored/stored-codec.js';
import { TimerTable } from '../time/timer-table.js';
import type { Backing } from './backing.js';
import { RowHandles } from './handles/row-handles.js';
import { BLOCK_SLOTS, ChangedBlocks } from './keys/changed-blocks.js';
import { KeyTable, NO_SLOT } from './keys/key-table.js';
import { RowChunks } from './keys/row-chunks.js';
import { SlotFlags } from './keys/slot-flags.js';
import { type Column, layOutColumns, type NamedState } from './rows/column.js';
import type { ExpiryTime } from './rows/expiry.js';
import { StateFaults } from './rows/faults.js';
import { CHANGED, type Keeping, LENT, LIVE, LOGGED, ON_DISK, OWED, TIMERS_CHANGED, UNLOADED } from './rows/flags.js';
import { Row } from './rows/row.js';

export interface StateSettings {
  readonly codec: StoredCodec;
  /** Whether state may have to be stored, so that what turns write is checked and copied. */
  readonly checksWrites: boolean;
  /** Odd. See `orderOf`. */
  readonly seed: number;
}

/** Writes changed keys to the checkpoint log. */
export interface ChangeLog {
  /** Writes the key's changes now, and clears `OWED`. Returns false if they cannot be stored. */
  writeEarly(state: KeyedState, slot: number): boolean;
  /** Must come before `writeEarly` of a key that is not owed. If it returns false, try again later. */
  readyForEarlyWrites(): boolean;
  /** Whether it waits for the disk. It wakes the thread when that is over. */
  readonly isBehind: boolean;
  /** The bytes of the actor's records, outdated ones too, and of its state per thread. */
  bytesOf(state: KeyedState): number;
}

export class KeyedState {
  readonly table: KeyTable;
  readonly chunks: RowChunks;
  readonly flags: SlotFlags;
  readonly columns: readonly Column[];
  readonly row: Row;
  readonly handles: RowHandles;
  readonly faults: StateFaults;
  readonly timers = new TimerTable();
  /** How many keys hold state or timers, in memory or not. */
  liveKeys = 0;
  backing: Backing | undefined = undefined;
  /** Undefined if changes are not logged. */
  log: ChangeLog | undefined = undefined;
  private readonly changedBlocks = new ChangedBlocks();
  /** The numbers of the open row as they were at `enter`. It is their undo log. */
  private readonly before: Float64Array;
  private readonly stride: number;

  constructor(
    readonly actor: string,
    states: readonly NamedState[],
    time: ExpiryTime,
    readonly settings: StateSettings,
  ) {
    const { columns, stride } = layOutColumns(states, time);
    this.columns = columns;
    this.stride = stride;
    this.table = new KeyTable(settings.seed);
    this.chunks = new RowChunks(stride);
    this.flags = new SlotFlags(this.chunks);
    this.row = new Row(this.chunks.numbers[0], this.chunks, settings.codec, settings.checksWrites);
    this.handles = new RowHandles(this.row, columns);
    this.faults = new StateFaults(actor, settings.codec);
    this.before = new Float64Array(stride);
  }

  /** The slot of the open row. */
  get slot(): number {
    return this.chunks.slot;
  }

  get hasChangedSinceCut(): boolean {
    return !this.changedBlocks.isEmpty;
  }

  get keeping(): Keeping {
    return { hasLog: this.log !== undefined, hasDisk: this.backing !== undefined };
  }

  /** A new slot is given back when its row closes, unless the key then holds something. */
  slotFor(key: KeyRef): number {
    const slot = this.table.find(key);
    return slot === NO_SLOT ? this.add(key) : slot;
  }

  /** As `slotFor`, for a key that has no slot, and is not to be looked for on disk. */
  slotForNew(key: KeyRef): number {
    const slot = this.table.insert(key);
    this.chunks.create(slot);
    return slot;
  }

  enter(slot: number): void {
    const { row, chunks, before, stride } = this;
    const chunk = chunks.chunkOf(slot);
    const base = chunks.baseOf(slot);
    const flags = chunks.words[chunk][2 * base];
    const cells = chunks.numbers[chunk];
    this.flags.open(flags);
    if (flags & (OWED | UNLOADED)) this.prepare(slot);
    chunks.slot = slot;
    row.cells = cells;
    row.base = base;
    for (let cell = 1; cell < stride; cell++) before[cell] = cells[base + cell];
  }

  commit(): void {
    const { row } = this;
    // Most turns only replace numbers, of a key whose flags say so already.
    if (row.isReshaped || !this.flags.alreadySay(row.changed)) {
      if (row.isReshaped) row.commitChanges();
      this.leave();
    } else row.base = row.changed = 0;
  }

  /** Objects changed in place stay changed, so what the turn touched still counts as changed. */
  rollback(): void {
    const { row, before } = this;
    for (let cell = 1; cell < this.stride; cell++) row.cells[row.base + cell] = before[cell];
    row.rollbackChanges();
    this.leave();
  }

  /** Runs `work` with the slot's row open, as a turn of the runtime's own. */
  within<T>(slot: number, work: () => T): T {
    this.enter(slot);
    try {
      const result = work();
      this.commit();
      return result;
    } catch (error) {
      this.rollback();
      throw error;
    }
  }

  /** Says that the timers of the open row have changed. */
  touchTimers(): void {
    this.row.changed |= TIMERS_CHANGED;
    this.row.isReshaped = true;
  }

  /** Keeps the slot, and its state in memory, until `unpin`. */
  pin(slot: number): void {
    this.chunks.addPins(slot, 1);
  }

  unpin(slot: number): void {
    this.chunks.addPins(slot, -1);
    this.releaseIfUnused(slot);
  }

  /** Whether an async turn is working on a private copy of the key's row. */
  isLent(slot: number): boolean {
    return (this.flags.of(slot) & LENT) !== 0;
  }

  setLent(slot: number, isLent: boolean): void {
    this.flags.setLent(slot, isLent);
  }

  /** Marks every changed key as owed. Returns how many there are, and the first slots of the blocks that they are in. */
  cut(): { keys: number; blocks: Int32Array } {
    const blocks = this.changedBlocks.take();
    let keys = 0;
    for (const first of blocks) {
      for (let slot = first, end = Math.min(first + BLOCK_SLOTS, this.table.slotLimit); slot < end; slot++) {
        if (this.flags.oweIfChanged(slot)) keys++;
      }
    }
    return { keys, blocks };
  }

  /** For a key whose changes could not be written: they go into the next cut. */
  markLoggingFailed(slot: number): void {
    this.flags.loggingFailed(slot);
    this.changedBlocks.add(slot);
  }

  /** The log now has the key as it is. */
  markLogged(slot: number): void {
    this.timers.markStored(slot);
    this.flags.logged(slot);
  }

  /** Brings the state of an `UNLOADED` slot back into memory. */
  ensureLoaded(slot: number): void {
    const { flags, row } = this;
    if (!(flags.of(slot) & UNLOADED)) return;
    flags.loading(slot);
    this.enter(slot);
    const found = this.backing!.load(slot);
    row.commitChanges();
    row.base = row.changed = 0;
    row.isReshaped = false;
    if (found) flags.foundOnDisk(slot, this.log !== undefined);
    this.backing!.reweigh(slot);
  }

  /** Drops from memory a key whose state is on disk and in the log. It keeps its slot if it has timers. */
  unload(slot: number): void {
    this.backing?.forget(slot);
    this.chunks.clear(slot);
    if (this.timers.countOf(slot) > 0) return this.flags.unloaded(slot);
    this.flags.freed(slot);
    this.table.remove(slot);
  }

  /** Gives the slot back, unless the key holds something, or the log or the disk has yet to learn that it does not. */
  releaseIfUnused(slot: number): void {
    if (this.flags.of(slot) & (LIVE | LOGGED | ON_DISK) || this.chunks.pinsOf(slot) > 0) return;
    this.unload(slot);
  }

  /** Whether any state of the key is in memory. */
  hasCells(slot: number): boolean {
    const { chunks } = this;
    for (const { cell } of this.columns) {
      if (!Number.isNaN(chunks.numberAt(slot, cell)) || chunks.objectAt(slot, cell) !== undefined) return true;
    }
    return false;
  }

  private add(key: KeyRef): number {
    const slot = this.slotForNew(key);
    if (this.backing) this.flags.unloaded(slot);
    return slot;
  }

  private prepare(slot: number): void {
    this.ensureLoaded(slot);
    if (this.flags.of(slot) & OWED) this.log!.writeEarly(this, slot);
  }

  private leave(): void {
    const { row, chunks } = this;
    const { slot } = chunks;
    const { changed } = row;
    const flags = this.flags.used(slot, changed);
    row.base = row.changed = 0;
    if (changed !== 0 && !(flags & CHANGED)) this.changedBlocks.add(slot);
    if (row.isReshaped || !(flags & LIVE)) this.review(slot);
  }

  private review(slot: number): void {
    this.row.isReshaped = false;
    const flags = this.flags.of(slot);
    const isLive = this.hasCells(slot) || this.timers.countOf(slot) > 0;
    if (isLive !== ((flags & LIVE) !== 0)) {
      this.liveKeys += isLive ? 1 : -1;
      this.flags.setLive(slot, isLive);
    }
    this.backing?.reweigh(slot);
    if (!isLive) this.releaseIfUnused(slot);
  }
}
