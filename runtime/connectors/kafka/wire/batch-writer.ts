/** Writes record batches in two steps: the records when they come, and the header when a producer sends them. */
import { client } from '../client.js';
import { At, Attribute, MAGIC } from './batch-layout.js';
import { type Codec, CODECS, compress } from './compression.js';

/** Text is written as UTF-8. */
export type Content = string | Uint8Array | null;

export interface OutgoingRecord {
  readonly key: Content;
  readonly value: Content;
  readonly headers: readonly (readonly [name: string, value: Content])[];
  readonly timestamp: number;
}

/** A batch but for its producer. Checkpoints store these, so the fields must keep their meaning. */
export interface SealedBatch {
  readonly partition: number;
  readonly count: number;
  readonly baseTimestamp: number;
  readonly maxTimestamp: number;
  readonly codec: Codec;
  readonly records: Buffer;
}

export interface Producer {
  readonly id: bigint;
  readonly epoch: number;
}

export class BatchWriter {
  length = 0;
  private bytes = Buffer.allocUnsafe(1024);
  private count = 0;
  private baseTimestamp = 0;
  private maxTimestamp = 0;

  /** Returns false, and adds nothing, if a batch that has records would grow past `maxBytes`. */
  add({ key, value, headers, timestamp }: OutgoingRecord, maxBytes: number): boolean {
    if (this.count === 0) this.baseTimestamp = timestamp;
    const delay = timestamp - this.baseTimestamp;
    const keyLength = lengthOf(key);
    const valueLength = lengthOf(value);
    let size = 1 + varintSize(delay) + varintSize(this.count) + varintSize(headers.length);
    size += fieldSize(keyLength) + fieldSize(valueLength);
    for (const [name, content] of headers) size += fieldSize(lengthOf(name)) + fieldSize(lengthOf(content));
    const end = this.length + varintSize(size) + size;
    if (end > maxBytes && this.count > 0) return false;
    if (end > this.bytes.length) this.bytes = Buffer.concat([this.bytes.subarray(0, this.length)], 2 * end);

    this.varint(size);
    this.bytes[this.length++] = 0;
    this.varint(delay);
    this.varint(this.count++);
    this.field(key, keyLength);
    this.field(value, valueLength);
    this.varint(headers.length);
    for (const header of headers) for (const content of header) this.field(content, lengthOf(content));
    this.maxTimestamp = Math.max(this.maxTimestamp, timestamp);
    return true;
  }

  /** Nothing may be added afterwards. */
  seal(partition: number, codec: Codec): SealedBatch {
    const { count, baseTimestamp, maxTimestamp } = this;
    const records = compress(codec, this.bytes.subarray(0, this.length));
    return { partition, count, baseTimestamp, maxTimestamp, codec, records };
  }

  private field(content: Content, length: number): void {
    this.varint(length);
    if (content === null) return;
    if (typeof content === 'string') this.bytes.write(content, this.length, length);
    else this.bytes.set(content, this.length);
    this.length += length;
  }

  private varint(value: number): void {
    const size = value < 0 ? -value - 1 : value;
    let byte = (size % 64) * 2 + Number(value < 0);
    for (let rest = Math.floor(size / 64); rest > 0; rest = Math.floor(rest / 128)) {
      this.bytes[this.length++] = byte | 0x80;
      byte = rest % 128;
    }
    this.bytes[this.length++] = byte;
  }
}

/** With a `producer`, the batch is part of its transaction, and `sequence` numbers its first record. */
export function encodeBatch(batch: SealedBatch, producer?: Producer, sequence = -1): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(At.records), batch.records]);
  bytes.writeInt32BE(bytes.length - At.leaderEpoch, At.length);
  bytes.writeInt32BE(-1, At.leaderEpoch);
  bytes[At.magic] = MAGIC;
  bytes.writeInt16BE(CODECS.indexOf(batch.codec) | (producer ? Attribute.transactional : 0), At.attributes);
  bytes.writeInt32BE(batch.count - 1, At.lastOffsetDelta);
  bytes.writeBigInt64BE(BigInt(batch.baseTimestamp), At.baseTimestamp);
  bytes.writeBigInt64BE(BigInt(batch.maxTimestamp), At.maxTimestamp);
  bytes.writeBigInt64BE(producer?.id ?? -1n, At.producerId);
  bytes.writeInt16BE(producer?.epoch ?? -1, At.producerEpoch);
  bytes.writeInt32BE(sequence, At.baseSequence);
  bytes.writeInt32BE(batch.count, At.count);
  bytes.writeUInt32BE(client.crc32c(bytes.subarray(At.attributes)), At.crc);
  return bytes;
}

function lengthOf(content: Content): number {
  return content === null ? -1 : typeof content === 'string' ? Buffer.byteLength(content) : content.length;
}

function fieldSize(length: number): number {
  return varintSize(length) + Math.max(length, 0);
}

function varintSize(value: number): number {
  let bytes = 1;
  for (let rest = value < 0 ? -value - 1 : value, bound = 64; rest >= bound; bound *= 128) bytes++;
  return bytes;
}
