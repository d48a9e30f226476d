/** Turns the bytes of one partition's records into what a flow gets. */
import { isUtf8 } from 'node:buffer';
import { KeyloomError, messageOf, show } from '../../../../actors/checks/errors.js';
import type { SourceContext } from '../../../../actors/source.js';
import type { RecordCursor } from '../wire/batch-reader.js';
import type { KafkaMessage, KafkaRecord, SourceSettings } from './source-options.js';

const NO_HEADERS = Object.freeze({});
const BYTE_ORDER_MARK = 0xfeff;

export class RecordDecoder {
  private records: KafkaRecord<unknown, unknown>[] = [];

  constructor(
    private readonly settings: SourceSettings,
    private readonly topic: string,
    private readonly partition: number,
    private readonly context: SourceContext,
  ) {}

  add(cursor: RecordCursor): void {
    const { decode, decodeKey, skipTombstones } = this.settings;
    if (cursor.valueLength < 0 && skipTombstones) return;
    const message = decode || decodeKey ? this.messageAt(cursor) : undefined;
    let key: unknown = null;
    let value: unknown = null;
    let part = 'key';
    try {
      if (cursor.keyLength >= 0)
        key = decodeKey ? decodeKey(message!.key!, message!) : textAt(cursor.bytes, cursor.keyAt, cursor.keyLength);
      part = 'value';
      if (cursor.valueLength >= 0) value = decode ? decode(message!.value!, message!) : jsonAt(cursor);
    } catch (cause) {
      return this.refuse(cursor, part, cause);
    }
    if (message && (key instanceof Promise || value instanceof Promise)) throw this.notAsync(key, value);
    const { topic, partition } = this;
    const { timestamp, offset } = cursor;
    this.records.push({
      key,
      value,
      headers: message?.headers ?? headersAt(cursor),
      timestamp,
      topic,
      partition,
      offset,
    });
  }

  take(): KafkaRecord<unknown, unknown>[] {
    const { records } = this;
    this.records = [];
    return records;
  }

  private messageAt(cursor: RecordCursor): KafkaMessage {
    const { key, value, timestamp, offset } = cursor;
    return { key, value, headers: headersAt(cursor), timestamp, topic: this.topic, partition: this.partition, offset };
  }

  private refuse(cursor: RecordCursor, part: string, cause: unknown): void {
    const { connection, onBadRecord } = this.settings;
    const message =
      `Kafka ${connection.owner} cannot decode the ${part} at offset ${cursor.offset} in partition ${this.partition} ` +
      `of topic ${show(this.topic)}: ${messageOf(cause).replace(/\.$/, '')}.`;
    if (onBadRecord === 'dead-letter')
      return this.context.deadLetter(this.messageAt(cursor), new KeyloomError('BAD_RECORD', message, { cause }));
    const remedy = `Give a ${part === 'key' ? 'decodeKey' : 'decode'} that reads it, or set onBadRecord: 'dead-letter'.`;
    throw new KeyloomError('BAD_RECORD', `${message} ${remedy}`, { cause });
  }

  private notAsync(...results: unknown[]): KeyloomError {
    void Promise.allSettled(results);
    return new KeyloomError(
      'NOT_ASYNC',
      `A decoder of Kafka ${this.settings.connection.owner} returned a promise. Load what it needs when the app's ` +
        'module is imported, or pass the bytes on to an async actor.',
    );
  }
}

function jsonAt({ bytes, valueAt, valueLength }: RecordCursor): unknown {
  const text = textAt(bytes, valueAt, valueLength);
  return JSON.parse(text.charCodeAt(0) === BYTE_ORDER_MARK ? text.slice(1) : text);
}

/** Bytes that are not UTF-8 would all read as U+FFFD, which could make two keys one. */
function textAt(bytes: Buffer, at: number, length: number): string {
  const text = bytes.toString(undefined, at, at + length);
  if (text.includes('\ufffd') && !isUtf8(bytes.subarray(at, at + length))) throw new Error('It is not UTF-8');
  return text;
}

function headersAt(cursor: RecordCursor): KafkaMessage['headers'] {
  return cursor.headerCount === 0 ? NO_HEADERS : Object.fromEntries(cursor.headers());
}
