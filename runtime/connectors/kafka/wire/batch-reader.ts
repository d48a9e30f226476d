/**
 * Reads record batches in place. The client's own reader makes a dozen objects for each record, and ignores the
 * timestamps that a broker has set.
 */
import { KeyloomError } from '../../../../actors/checks/errors.js';
import { client } from '../client.js';
import { At, Attribute, MAGIC } from './batch-layout.js';
import { CODECS, decompress } from './compression.js';

export class Batch {
  constructor(readonly bytes: Buffer) {}

  get baseOffset(): number {
    return Number(this.bytes.readBigInt64BE(At.baseOffset));
  }

  /** Compaction keeps it, even if it removes the batch's last records. */
  get nextOffset(): number {
    return this.baseOffset + this.bytes.readInt32BE(At.lastOffsetDelta) + 1;
  }

  /** Of the leader that appended it. Undefined for a batch that was converted from an older format. */
  get leaderEpoch(): number | undefined {
    const epoch = this.bytes.readInt32BE(At.leaderEpoch);
    return epoch < 0 ? undefined : epoch;
  }

  get producerId(): bigint {
    return this.bytes.readBigInt64BE(At.producerId);
  }

  get isTransactional(): boolean {
    return (this.attributes & Attribute.transactional) !== 0;
  }

  /** Such a batch ends a transaction, and holds nothing for the user. */
  get isControl(): boolean {
    return (this.attributes & Attribute.control) !== 0;
  }

  get isAbort(): boolean {
    if (!this.isControl) return false;
    const cursor = new RecordCursor(this);
    // The key of a control record is a version and a type, of which 0 is an abort.
    return cursor.advance() && cursor.key!.readInt16BE(2) === 0;
  }

  get attributes(): number {
    return this.bytes.readInt16BE(At.attributes);
  }
}

/** A broker cuts its answer off at the size that was asked for, so the rest of a last batch is dropped. */
export function wholeBatches(bytes: Buffer): Batch[] {
  const batches: Batch[] = [];
  for (let at = 0; at + At.magic < bytes.length;) {
    const end = at + At.leaderEpoch + bytes.readUInt32BE(at + At.length);
    if (end > bytes.length) break;
    if (bytes[at + At.magic] !== MAGIC) {
      const message = 'A topic holds records in the format of Kafka 0.10 or earlier, which Keyloom does not read.';
      throw new KeyloomError('KAFKA_REFUSED', `${message} Start after them with startFrom.`);
    }
    batches.push(new Batch(bytes.subarray(at, end)));
    at = end;
  }
  return batches;
}

/** Stands on one record of a batch at a time. A length of -1 means null. */
export class RecordCursor {
  readonly bytes: Buffer;
  offset = -1;
  timestamp = -1;
  keyAt = 0;
  keyLength = 0;
  valueAt = 0;
  valueLength = 0;
  headerCount = 0;
  private headersAt = 0;
  private at = 0;
  private nextAt = 0;
  private left: number;
  private readonly baseOffset: number;
  private readonly baseTimestamp: number;
  private readonly hasBrokerTime: boolean;

  constructor({ bytes, attributes, baseOffset }: Batch) {
    if (client.crc32c(bytes.subarray(At.attributes)) !== bytes.readUInt32BE(At.crc))
      throw new Error(`The batch at offset ${baseOffset} does not match its checksum.`);
    this.bytes = decompress(CODECS[attributes & Attribute.codec], bytes.subarray(At.records));
    this.left = bytes.readInt32BE(At.count);
    this.baseOffset = baseOffset;
    this.hasBrokerTime = (attributes & Attribute.logAppendTime) !== 0;
    this.baseTimestamp = Number(bytes.readBigInt64BE(this.hasBrokerTime ? At.maxTimestamp : At.baseTimestamp));
  }

  /** Returns false after the last record. */
  advance(): boolean {
    if (this.left-- <= 0) return false;
    this.at = this.nextAt;
    const length = this.varint();
    this.nextAt = this.at + length;
    // A record's attributes are unused.
    this.at++;
    const delay = this.varint();
    this.timestamp = this.hasBrokerTime ? this.baseTimestamp : this.baseTimestamp + delay;
    this.offset = this.baseOffset + this.varint();
    this.keyLength = this.varint();
    this.keyAt = this.skip(this.keyLength);
    this.valueLength = this.varint();
    this.valueAt = this.skip(this.valueLength);
    this.headerCount = this.varint();
    this.headersAt = this.at;
    return true;
  }

  get key(): Buffer | null {
    return this.view(this.keyAt, this.keyLength);
  }

  get value(): Buffer | null {
    return this.view(this.valueAt, this.valueLength);
  }

  headers(): [name: string, value: Buffer | null][] {
    this.at = this.headersAt;
    return Array.from({ length: this.headerCount }, () => [String(this.sized()), this.sized()]);
  }

  private sized(): Buffer | null {
    const length = this.varint();
    return this.view(this.skip(length), length);
  }

  private view(at: number, length: number): Buffer | null {
    return length < 0 ? null : this.bytes.subarray(at, at + length);
  }

  /** Returns where it stood. */
  private skip(length: number): number {
    const { at } = this;
    if (length > 0) this.at += length;
    return at;
  }

  /** Zigzag, and exact up to 2^52. */
  private varint(): number {
    const { bytes } = this;
    let byte = bytes[this.at++];
    const isNegative = (byte & 1) === 1;
    let size = (byte & 0x7f) >> 1;
    for (let scale = 64; byte > 0x7f; scale *= 128) {
      byte = bytes[this.at++];
      size += (byte & 0x7f) * scale;
    }
    return isNegative ? -size - 1 : size;
  }
}
