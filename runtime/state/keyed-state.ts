/**
 * All keys of one actor on one thread, with their state and timers. Everything happens between `enter` and either
 * `commit` or `rollback`, one key at a time.
 */
import type { KeyRef } from '../codec/key.js';
import type { StoredCodec } from '../codec/stored/stored-codec.js';
import { TimerTable } from '../time/timer-table.js';
import type { Backing } from './backing.js';
import { BLOCK_SLOTS, ChangedBlocks } from './keys/changed-blocks.js';
import { type Column, layOutColumns, type NamedState } from './rows/column.js';
import type { ExpiryTime } from './rows/expiry.js';
import { CHANGED, LENT, LIVE, LOGGED, ON_DISK, OWED, RECENT, TIMERS_CHANGED, UNLOADED, UNSAVED } from './rows/flags.js';
import { KeyTable, NO_SLOT } from './keys/key-table.js';
import { Row } from './rows/row.js';
import { RowChunks } from './keys/row-chunks.js';
import { RowHandles } from './handles/row-handles.js';

export interface StateSettings {
  readonly codec: StoredCodec;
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
}

export class KeyedState {
  readonly table: KeyTable;
  readonly chunks: RowChunks;
  readonly columns: readonly Column[];
  readonly row: Row;
  readonly handles: RowHandles;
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
    this.row = new Row(this.chunks.numbers[0], this.chunks, settings.codec, settings.checksWrites);
    this.handles = new RowHandles(this.row, columns);
    this.before = new Float64Array(stride);
  }

  /** The slot of the open row. */
  get slot(): number {
    return this.chunks.slot;
  }

  /** A new slot is given back when its row closes, unless the key then holds something. */
  slotFor(key: KeyRef): number {
    const slot = this.table.find(key);
    return slot === NO_SLOT ? this.add(key) : slot;
  }

  enter(slot: number): void {
    const { row, chunks, before, stride } = this;
    const chunk = chunks.chunkOf(slot);
    const base = chunks.baseOf(slot);
    const flags = chunks.words[chunk][2 * base];
    const cells = chunks.numbers[chunk];
    chunks.knownFlags = flags;
    if (flags & (OWED | UNLOADED)) this.prepare(slot);
    chunks.slot = slot;
    row.cells = cells;
    row.base = base;
    for (let cell = 1; cell < stride; cell++) before[cell] = cells[base + cell];
  }

  commit(): void {
    const { row } = this;
    // Most turns only replace numbers, of a key whose flags say so already.
    if (row.isReshaped || ((row.changed | LIVE | RECENT | UNSAVED) & ~this.chunks.knownFlags) !== 0) {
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
    return (this.chunks.flagsOf(slot) & LENT) !== 0;
  }

  setLent(slot: number, isLent: boolean): void {
    this.chunks.setFlags(slot, (this.chunks.flagsOf(slot) & ~LENT) | (isLent ? LENT : 0));
  }

  /** Marks every changed key as owed. Returns how many there are, and the first slots of the blocks that they are in. */
  cut(): { keys: number; blocks: Int32Array } {
    const { chunks } = this;
    const blocks = this.changedBlocks.take();
    let keys = 0;
    for (const first of blocks) {
      for (let slot = first, end = Math.min(first + BLOCK_SLOTS, this.table.slotLimit); slot < end; slot++) {
        const flags = chunks.flagsOf(slot);
        if (!(flags & CHANGED)) continue;
        chunks.setFlags(slot, flags | OWED);
        keys++;
      }
    }
    return { keys, blocks };
  }

  /** For a key whose changes could not be written: they go into the next cut. */
  markChanged(slot: number, changed: number): void {
    this.chunks.setFlags(slot, (this.chunks.flagsOf(slot) & ~OWED) | changed);
    this.changedBlocks.add(slot);
  }

  /** The log now has the key as it is. */
  markLogged(slot: number): void {
    const flags = this.chunks.flagsOf(slot) & ~(CHANGED | OWED | LOGGED);
    this.timers.markStored(slot);
    this.chunks.setFlags(slot, flags & LIVE ? flags | LOGGED : flags);
  }

  /** Brings the state of an `UNLOADED` slot back into memory. */
  ensureLoaded(slot: number): void {
    const { chunks, row } = this;
    const flags = chunks.flagsOf(slot);
    if (!(flags & UNLOADED)) return;
    chunks.setFlags(slot, flags & ~(UNLOADED | OWED));
    this.enter(slot);
    const found = this.backing!.load(slot);
    row.commitChanges();
    row.base = row.changed = 0;
    row.isReshaped = false;
    chunks.setFlags(slot, (flags & ~UNLOADED) | (found ? ON_DISK | LIVE | (this.log ? LOGGED : 0) : 0));
    this.backing!.reweigh(slot);
  }

  /** Drops from memory a key whose state is on disk and in the log. It keeps its slot if it has timers. */
  unload(slot: number): void {
    const { chunks } = this;
    chunks.clear(slot);
    this.backing?.forget(slot);
    if (this.timers.countOf(slot) > 0) return chunks.setFlags(slot, chunks.flagsOf(slot) | UNLOADED);
    chunks.setFlags(slot, 0);
    this.table.remove(slot);
  }

  /** Gives the slot back, unless the key holds something, or the log or the disk has yet to learn that it does not. */
  releaseIfUnused(slot: number): void {
    if (this.chunks.flagsOf(slot) & (LIVE | LOGGED | ON_DISK) || this.chunks.pinsOf(slot) > 0) return;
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
    const slot = this.table.insert(key);
    this.chunks.create(slot);
    if (this.backing) this.chunks.setFlags(slot, UNLOADED);
    return slot;
  }

  private prepare(slot: number): void {
    this.ensureLoaded(slot);
    if (this.chunks.flagsOf(slot) & OWED) this.log!.writeEarly(this, slot);
  }

  private leave(): void {
    const { row, chunks } = this;
    const { slot } = chunks;
    const { changed } = row;
    const words = chunks.words[chunks.chunkOf(slot)];
    const flags = words[2 * row.base];
    words[2 * row.base] = changed === 0 ? flags | RECENT : flags | changed | RECENT | UNSAVED;
    row.base = row.changed = 0;
    if (changed !== 0 && !(flags & CHANGED)) this.changedBlocks.add(slot);
    if (row.isReshaped || !(flags & LIVE)) this.review(slot);
  }

  private review(slot: number): void {
    this.row.isReshaped = false;
    const flags = this.chunks.flagsOf(slot);
    const isLive = this.hasCells(slot) || this.timers.countOf(slot) > 0;
    if (isLive !== ((flags & LIVE) !== 0)) {
      this.liveKeys += isLive ? 1 : -1;
      this.chunks.setFlags(slot, flags ^ LIVE);
    }
    this.backing?.reweigh(slot);
    if (!isLive) this.releaseIfUnused(slot);
  }
}
