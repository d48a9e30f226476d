/** Encodes a sink's records, and gathers them into batches by partition. */
import { MAX_VALUE_BYTES } from '../../../../actors/checks/limits.js';
import { At } from '../wire/batch-layout.js';
import { BatchWriter, type OutgoingRecord, type SealedBatch } from '../wire/batch-writer.js';
import { partitionOf } from '../wire/partitioner.js';
import { badRecord, type Encoded, encodeRecord } from './record-encoder.js';
import type { SinkSettings } from './sink-options.js';
import { type TopicRules, USUAL_RULES } from './topic-rules.js';

const BATCH_BYTES = 2 ** 18;
/** A checkpoint must hold a batch as one value, with the rest of its parcel. */
const MAX_STORED_BYTES = MAX_VALUE_BYTES - 2 ** 16;

export class Batcher {
  /** Both must be set before the first record. */
  partitions = 0;
  rules: TopicRules = USUAL_RULES;
  /** Of all that has not been taken, before compression. */
  bytes = 0;
  private readonly open = new Map<number, BatchWriter>();
  private sealed: SealedBatch[] = [];

  /** Records without a key go to one partition for each call of `add`, in turns that begin at `turn`. */
  constructor(
    private readonly settings: SinkSettings,
    private turn: number,
  ) {}

  /** Gives a promise only if a callback does. */
  add(records: readonly unknown[]): Promise<void> | undefined {
    const now = Date.now();
    const keyless = this.turn++ % this.partitions;
    for (let at = 0; at < records.length; at++) {
      const encoded = encodeRecord(this.settings, this.rules, records[at], now);
      if (encoded instanceof Promise) return this.addInTurn(encoded, records.slice(at + 1), keyless);
      this.place(encoded, keyless);
    }
    return undefined;
  }

  /** Those of one partition are in order. */
  take(): SealedBatch[] {
    for (const partition of this.open.keys()) this.seal(partition);
    const { sealed } = this;
    this.sealed = [];
    this.bytes = 0;
    return sealed;
  }

  /** One record at a time, so that a callback asks a registry once for a schema that it lacks, and not for each record. */
  private async addInTurn(first: Promise<Encoded>, rest: readonly unknown[], keyless: number): Promise<void> {
    this.place(await first, keyless);
    for (const record of rest) this.place(await encodeRecord(this.settings, this.rules, record, Date.now()), keyless);
  }

  private place(record: Encoded, keyless: number): void {
    const partition = record.key === null ? keyless : partitionOf(record.key, this.partitions);
    // Half of the limit leaves room for the header, and for compression that makes a batch larger.
    const maxBytes = Math.min(BATCH_BYTES, this.rules.maxBatchBytes / 2);
    while (!this.addTo(partition, record, maxBytes)) this.seal(partition);
  }

  private addTo(partition: number, record: OutgoingRecord, maxBytes: number): boolean {
    let writer = this.open.get(partition);
    if (!writer) this.open.set(partition, (writer = new BatchWriter()));
    const before = writer.length;
    const fits = writer.add(record, maxBytes);
    this.bytes += writer.length - before;
    return fits;
  }

  private seal(partition: number): void {
    const { settings, rules } = this;
    const writer = this.open.get(partition)!;
    const batch = writer.seal(partition, settings.compression);
    const bytes = At.records + Math.max(batch.records.length, this.recompressedLength(writer));
    if (bytes > rules.maxBatchBytes) {
      const reason = `It takes ${bytes} bytes, and the topic allows ${rules.maxBatchBytes}`;
      throw badRecord(settings, `${reason}. Raise the topic's max.message.bytes, or filter such records out`);
    }
    if (bytes > MAX_STORED_BYTES)
      throw badRecord(settings, `It takes ${bytes} bytes, and the limit is ${MAX_STORED_BYTES}`);
    this.open.delete(partition);
    this.sealed.push(batch);
  }

  /** A topic that has a codec of its own measures a batch again once it has recompressed it. 0 if that cannot matter. */
  private recompressedLength(writer: BatchWriter): number {
    const { codec, maxBatchBytes } = this.rules;
    if (codec === undefined || codec === this.settings.compression || writer.length <= maxBatchBytes / 2) return 0;
    // Node 20 cannot write zstd, and gzip is close to it.
    return writer.seal(0, codec === 'zstd' ? 'gzip' : codec).records.length;
  }
}
