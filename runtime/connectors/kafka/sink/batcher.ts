/** Encodes a sink's records, and gathers them into batches by partition. */
import { checkTimestamp } from '../../../../actors/checks/duration.js';
import { KeyloomError, messageOf, show } from '../../../../actors/checks/errors.js';
import { MAX_VALUE_BYTES } from '../../../../actors/checks/limits.js';
import { jsonText } from '../../files/sink/json-text.js';
import { At } from '../wire/batch-layout.js';
import { BatchWriter, type Content, type OutgoingRecord, type SealedBatch } from '../wire/batch-writer.js';
import { partitionOf } from '../wire/partitioner.js';
import type { SinkSettings } from './sink-options.js';
import { type TopicRules, USUAL_RULES } from './topic-rules.js';

const BATCH_BYTES = 2 ** 18;
/** A checkpoint must hold a batch as one value, with the rest of its parcel. */
const MAX_STORED_BYTES = MAX_VALUE_BYTES - 2 ** 16;
const NO_HEADERS: OutgoingRecord['headers'] = [];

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

  add(records: readonly unknown[]): void {
    const now = Date.now();
    const keyless = this.turn++ % this.partitions;
    // Half of the limit leaves room for the header, and for compression that makes a batch larger.
    const maxBytes = Math.min(BATCH_BYTES, this.rules.maxBatchBytes / 2);
    for (const record of records) {
      const outgoing = this.encode(record, now);
      const partition = outgoing.key === null ? keyless : partitionOf(outgoing.key, this.partitions);
      while (!this.addTo(partition, outgoing, maxBytes)) this.seal(partition);
    }
  }

  /** Those of one partition are in order. */
  take(): SealedBatch[] {
    for (const partition of this.open.keys()) this.seal(partition);
    const { sealed } = this;
    this.sealed = [];
    this.bytes = 0;
    return sealed;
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
    const batch = this.open.get(partition)!.seal(partition, this.settings.compression);
    const bytes = At.records + batch.records.length;
    if (bytes > this.rules.maxBatchBytes) {
      const reason = `It takes ${bytes} bytes, and the topic allows ${this.rules.maxBatchBytes}`;
      throw this.refuse(`${reason}. Raise the topic's max.message.bytes, or filter such records out`);
    }
    if (bytes > MAX_STORED_BYTES) throw this.refuse(`It takes ${bytes} bytes, and the limit is ${MAX_STORED_BYTES}`);
    this.open.delete(partition);
    this.sealed.push(batch);
  }

  private encode(record: unknown, now: number): OutgoingRecord & { key: Uint8Array | null } {
    const { key, encode, headers, timestamp } = this.settings;
    try {
      const keyContent = checkContent('key', key?.(record) ?? null);
      if (keyContent === null && this.rules.isCompacted)
        throw new Error('The topic is compacted, so key must give each record a key');
      return {
        key: typeof keyContent === 'string' ? Buffer.from(keyContent) : keyContent,
        value: encode ? checkContent('encode', encode(record)) : jsonText(record),
        headers: headers ? checkHeaders(headers(record)) : NO_HEADERS,
        timestamp: timestamp ? checkTime(timestamp(record)) : now,
      };
    } catch (cause) {
      throw this.refuse(messageOf(cause).replace(/\.$/, ''), { cause });
    }
  }

  private refuse(reason: string, options?: ErrorOptions): KeyloomError {
    const { connection, topic } = this.settings;
    const message = `Kafka ${connection.owner} cannot write a record to topic ${show(topic)}: ${reason}.`;
    return new KeyloomError('BAD_RECORD', message, options);
  }
}

function checkContent(callback: string, content: unknown): Content {
  if (content === null || typeof content === 'string' || content instanceof Uint8Array) return content;
  const gave = content instanceof Promise ? 'a promise' : show(content);
  throw new Error(`${callback} must give a string, bytes or null, but gave ${gave}`);
}

function checkHeaders(headers: unknown): OutgoingRecord['headers'] {
  const prototype: unknown = typeof headers === 'object' && headers !== null && Object.getPrototypeOf(headers);
  if (prototype !== Object.prototype && prototype !== null)
    throw new Error(`headers must give a plain object, but gave ${show(headers)} that is not one`);
  return Object.entries(headers as object)
    .filter(([, content]) => content !== undefined)
    .map(([name, content]) => [name, checkContent(`header ${show(name)}`, content)]);
}

function checkTime(timestamp: unknown): number {
  const time = checkTimestamp('What timestamp gives', timestamp);
  if (time < 0) throw new Error(`timestamp gave ${time}, and Kafka has no times before 1970`);
  return time;
}
