/** Turns the bytes of one partition's records into what a flow gets. */
import { isUtf8 } from 'node:buffer';
import { KeyloomError, messageOf, show } from '../../../../actors/checks/errors.js';
import type { SourceContext } from '../../../../actors/source.js';
import { warn } from '../cluster/retries.js';
import { isThenable } from '../thenable.js';
import type { RecordCursor } from '../wire/batch-reader.js';
import type { KafkaMessage, KafkaRecord, SourceSettings } from './source-options.js';

const NO_HEADERS = Object.freeze({});
const BYTE_ORDER_MARK = 0xfeff;
const SLOW_DECODER_MS = 20_000;

export class RecordDecoder {
  private records: KafkaRecord<unknown, unknown>[] = [];

  constructor(
    private readonly settings: SourceSettings,
    private readonly topic: string,
    private readonly partition: number,
    private readonly context: SourceContext,
  ) {}

  /** Gives a promise only if a decoder does. The cursor must stay where it is until that has settled. */
  add(cursor: RecordCursor): Promise<void> | undefined {
    const { decode, decodeKey, skipTombstones } = this.settings;
    if (cursor.valueLength < 0 && skipTombstones) return;
    const message = decode || decodeKey ? this.messageAt(cursor) : undefined;
    let part = 'key';
    try {
      const key = this.keyAt(cursor, message);
      if (decodeKey && isThenable(key)) return this.addLater(cursor, message, key);
      part = 'value';
      const value = this.valueAt(cursor, message);
      if (decode && isThenable(value)) return this.addLater(cursor, message, key, value);
      this.push(cursor, message, key, value);
    } catch (cause) {
      this.refuse(cursor, part, cause);
    }
  }

  take(): KafkaRecord<unknown, unknown>[] {
    const { records } = this;
    this.records = [];
    return records;
  }

  private async addLater(
    cursor: RecordCursor,
    message: KafkaMessage | undefined,
    key: unknown,
    value?: PromiseLike<unknown>,
  ): Promise<void> {
    let part = 'key';
    const watch = setTimeout(() => this.warnOfWait(cursor, part), SLOW_DECODER_MS).unref();
    try {
      const decodedKey = await key;
      part = 'value';
      this.push(cursor, message, decodedKey, await (value ?? this.valueAt(cursor, message)));
    } catch (cause) {
      this.refuse(cursor, part, cause);
    } finally {
      clearTimeout(watch);
    }
  }

  private warnOfWait(cursor: RecordCursor, part: string): void {
    if (this.context.signal.aborted) return;
    warn(
      `Kafka ${this.settings.connection.owner} has waited ${SLOW_DECODER_MS / 1000} s for ${decoderOf(part)} at ` +
        `${this.placeOf(cursor)}. That partition is not read meanwhile. Give what it waits for a timeout.`,
    );
  }

  private placeOf({ offset }: RecordCursor): string {
    return `offset ${offset} in partition ${this.partition} of topic ${show(this.topic)}`;
  }

  private keyAt({ bytes, keyAt, keyLength }: RecordCursor, message: KafkaMessage | undefined): unknown {
    const { decodeKey } = this.settings;
    if (keyLength < 0) return null;
    return decodeKey ? decodeKey(message!.key!, message!) : textAt(bytes, keyAt, keyLength);
  }

  private valueAt(cursor: RecordCursor, message: KafkaMessage | undefined): unknown {
    const { decode } = this.settings;
    if (cursor.valueLength < 0) return null;
    return decode ? decode(message!.value!, message!) : jsonAt(cursor);
  }

  private push(cursor: RecordCursor, message: KafkaMessage | undefined, key: unknown, value: unknown): void {
    const { settings, context, topic, partition } = this;
    // JSON's null reads as a tombstone does, and the type of `value` then has no null.
    if (value === null && settings.skipTombstones && !settings.decode) return;
    this.records.push({
      key: settings.decodeKey ? context.toPlain(key) : key,
      value: settings.decode ? context.toPlain(value) : value,
      headers: message?.headers ?? headersAt(cursor),
      timestamp: cursor.timestamp,
      topic,
      partition,
      offset: cursor.offset,
    });
  }

  private messageAt(cursor: RecordCursor): KafkaMessage {
    const { key, value, timestamp, offset } = cursor;
    return { key, value, headers: headersAt(cursor), timestamp, topic: this.topic, partition: this.partition, offset };
  }

  private refuse(cursor: RecordCursor, part: string, cause: unknown): void {
    const { connection, onBadRecord } = this.settings;
    const message =
      `Kafka ${connection.owner} cannot decode the ${part} at ${this.placeOf(cursor)}: ` +
      `${messageOf(cause).replace(/\.$/, '')}.`;
    if (onBadRecord === 'dead-letter')
      return this.context.deadLetter(this.messageAt(cursor), new KeyloomError('BAD_RECORD', message, { cause }));
    const remedy = `Give a ${decoderOf(part)} that reads it, or set onBadRecord: 'dead-letter'.`;
    throw new KeyloomError('BAD_RECORD', `${message} ${remedy}`, { cause });
  }
}

function decoderOf(part: string): string {
  return part === 'key' ? 'decodeKey' : 'decode';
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
