/** Writes the keys of one actor to the log. */
import { isKeyloomError, KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import type { KeyedState } from '../../state/keyed-state.js';
import { BLOCK_SLOTS } from '../../state/keys/changed-blocks.js';
import { Reach } from '../../state/keys/read-parts.js';
import { mendKey } from '../../state/records/mend.js';
import { RecordWriter } from '../../state/records/record-writer.js';
import { CHANGED, LIVE, NEEDS_FULL_RECORD, OWED, TIMERS_CHANGED, UNLOADED } from '../../state/rows/flags.js';
import { Warmer } from '../../state/warmer.js';
import type { GroupBuffers } from './group-buffers.js';
import { HeldRows } from './held-rows.js';

export class KeyLogger {
  /** The number and total size of the full records written. */
  fullRecords = 0;
  fullBytes = 0;
  readonly held: HeldRows;
  private readonly records: RecordWriter;
  private readonly warmer: Warmer;
  private readonly slots = new Int32Array(BLOCK_SLOTS);

  constructor(
    readonly state: KeyedState,
    /** The actor's place in the catalog. */
    private readonly actor: number,
    private readonly buffers: GroupBuffers,
  ) {
    this.records = new RecordWriter(state);
    this.warmer = new Warmer(state, BLOCK_SLOTS);
    this.held = new HeldRows(state.chunks.stride);
  }

  /** Writes the key in full, or only its changes. What cannot be stored is dropped. If even that fails, it throws, and the key stays changed. */
  write(slot: number, isFull: boolean): void {
    try {
      this.writeRecord(slot, isFull);
    } catch {
      mendKey(this.state, slot);
      // A part of the first attempt may be in the log.
      this.writeRecord(slot, true);
    }
  }

  private writeRecord(slot: number, isFull: boolean): void {
    const { state, buffers, records } = this;
    state.ensureLoaded(slot);
    const flags = state.flags.of(slot);
    const before = buffers.bytes;
    buffers.begin(this.actor, state.table.keyOf(slot));
    try {
      if (isFull) records.writeAll(buffers, slot);
      else records.writeChanges(buffers, slot, flags & CHANGED);
    } catch (error) {
      buffers.abandon();
      if (state.log) state.markLoggingFailed(slot);
      throw this.explain(slot, error);
    }
    buffers.end();
    if (isFull) this.countFull(buffers.bytes - before);
    if (!state.log) return;
    records.markCollectionsLogged(slot);
    state.markLogged(slot);
    if (isFull) state.flags.swept(slot);
  }

  /**
   * In place of `write`, for a key that holds only numbers. Returns false for any other. The key counts as logged at
   * once, which keeps it in its slot, so nothing else of it may be written before `writeHeld` has come to it.
   */
  hold(slot: number, isFull: boolean): boolean {
    const { state } = this;
    const { chunks } = state;
    const flags = state.flags.of(slot);
    if ((flags & (LIVE | TIMERS_CHANGED | NEEDS_FULL_RECORD | UNLOADED)) !== LIVE || chunks.hasObjects(slot))
      return false;
    if (isFull && state.timers.countOf(slot) > 0) return false;
    const changed = isFull ? NEEDS_FULL_RECORD : flags & CHANGED;
    this.held.add(slot, changed, chunks.numbers[chunks.chunkOf(slot)], chunks.baseOf(slot));
    state.flags.logged(slot);
    if (isFull) state.flags.swept(slot);
    return true;
  }

  /** Brings into the processor's cache what `write` will read of the keys that are owed, in at most one block. */
  warmOwed(first: number, end: number): void {
    const { state, slots, warmer } = this;
    let count = 0;
    for (let slot = first; slot < end; slot++) if (state.flags.of(slot) & OWED) slots[count++] = slot;
    warmer.warmKeys(slots, count);
    for (const column of state.columns) warmer.warmColumn(column, slots, count, Reach.record);
  }

  /** Writes up to a block of the held rows, of which there must be some. */
  writeHeld(): void {
    const { buffers, records, slots, actor } = this;
    const { table, chunks } = this.state;
    const { stride } = chunks;
    const page = this.held.oldest!;
    const { cells, from } = page;
    const to = Math.min(page.to, from + BLOCK_SLOTS * stride);
    let count = 0;
    for (let base = from; base < to; base += stride) slots[count++] = page.slotAt(base);
    this.warmer.warmKeys(slots, count);
    for (let index = 0, base = from; index < count; index++, base += stride) {
      const changed = page.changedAt(base);
      const before = buffers.bytes;
      buffers.begin(actor, table.keyOf(slots[index]));
      records.writeNumbers(buffers.writer, cells, base, changed);
      buffers.end();
      if (changed & NEEDS_FULL_RECORD) this.countFull(buffers.bytes - before);
    }
    this.held.dropBefore(to);
  }

  private countFull(bytes: number): void {
    this.fullRecords++;
    this.fullBytes += bytes;
  }

  private explain(slot: number, error: unknown): KeyloomError {
    const { actor, table } = this.state;
    return new KeyloomError(
      isKeyloomError(error) ? error.code : 'NOT_STORABLE',
      `State ${show(this.records.column?.name)} of actor ${show(actor)} cannot be stored for key ${show(table.textOf(slot))}: ` +
        messageOf(error),
      { cause: error },
    );
  }
}
