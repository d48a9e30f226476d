/**
 * What one sink on one thread has prepared and is not known to have committed. A commit is overdue once the next
 * checkpoint that publishes has overtaken it. All output that is uncommitted then counts toward backpressure.
 */
import { ChunkKind, encodeChunk } from '../../checkpoint/log/chunk.js';
import { type Ledger, packStructure } from '../../checkpoint/log/format.js';
import type { Appended } from '../../checkpoint/log/segment-log.js';
import type { Congestion } from '../../transport/congestion.js';

/** Up to this much stands in the ledger, which each checkpoint writes anew. More gets a chunk, which is written once. */
const MAX_LEDGER_BYTES = 4096;
/** What an item costs beyond its bytes, roughly. */
const OVERHEAD_BYTES = 64;

interface Item {
  /** Of the checkpoint that it was prepared for. -1 if it was restored. */
  readonly id: number;
  readonly value: Uint8Array;
  /** Its own, and those of the records that it stands for. */
  readonly bytes: number;
  chunk: Appended | undefined;
}

export class Uncommitted {
  /** Oldest first. */
  private readonly items: Item[] = [];
  /** Committed since the last `prepare` began. The sink may have counted on its checkpoint to hold them. */
  private justCommitted: Item[] | undefined = undefined;
  private itemBytes = 0;
  /** Of the records that were written since the last `prepare`. */
  private writtenBytes = 0;
  private durableId = -1;
  private overdueId = -Infinity;
  private countedBytes = 0;

  constructor(
    private readonly sink: string,
    private readonly congestion: Congestion,
    private readonly place: number,
  ) {}

  noteWritten(bytes: number): void {
    this.writtenBytes += bytes;
    this.review();
  }

  notePreparing(): void {
    this.justCommitted = [];
  }

  add(id: number, values: readonly Uint8Array[]): void {
    for (const value of values) {
      const bytes = OVERHEAD_BYTES + Math.max(value.length, Math.ceil(this.writtenBytes / values.length));
      this.items.push({ id, value, bytes, chunk: undefined });
      this.itemBytes += bytes;
    }
    this.writtenBytes = 0;
    this.review();
  }

  noteDurable(id: number): void {
    this.durableId = Math.max(this.durableId, id);
  }

  notePublishingCut(): void {
    this.overdueId = this.durableId;
    this.review();
  }

  hasUpTo(id: number): boolean {
    return this.items.length > 0 && this.items[0].id <= id;
  }

  /** The oldest, or all that are durable. */
  due(isAll: boolean): Uint8Array[] {
    const items = isAll ? this.items.filter(({ id }) => id <= this.durableId) : this.items.slice(0, 1);
    return items.map(({ value }) => value);
  }

  noteCommitted(count: number): void {
    for (const item of this.items.splice(0, count)) {
      this.itemBytes -= item.bytes;
      this.justCommitted?.push(item);
    }
    this.review();
  }

  /** What a checkpoint must hold: the chunks, and after them the rest. A chunk may begin with items that are committed. */
  store(append: (chunk: Buffer) => Appended): { chunks: Appended[]; rest: Ledger['prepared'] } {
    const items = [...(this.justCommitted ?? []), ...this.items];
    this.justCommitted = undefined;
    const loose = items.filter(({ chunk }) => !chunk);
    let rest = loose.map(({ value }) => [this.sink, value] as const);
    if (loose.reduce((bytes, { value }) => bytes + value.length + OVERHEAD_BYTES, 0) > MAX_LEDGER_BYTES) {
      const chunk = append(encodeChunk(ChunkKind.prepared, packStructure(rest)));
      for (const item of loose) item.chunk = chunk;
      rest = [];
    }
    return { chunks: [...new Set(items.flatMap(({ chunk }) => chunk ?? []))], rest };
  }

  /** The next checkpoint writes all again, and so needs no older file. */
  forgetChunks(): void {
    for (const item of [...(this.justCommitted ?? []), ...this.items]) item.chunk = undefined;
  }

  private review(): void {
    const { congestion } = this;
    const bytes = this.hasUpTo(this.overdueId) ? this.itemBytes + this.writtenBytes : 0;
    if (bytes !== this.countedBytes) congestion.addNominal(this.place, bytes - this.countedBytes);
    this.countedBytes = bytes;
  }
}
