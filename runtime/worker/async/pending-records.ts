/** The records of one actor's pending turns as mail: into a checkpoint, and answers into them. */
import type { ByteWriter } from '../../codec/bytes.js';
import type { KeyRef } from '../../codec/key.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import { BARE, beginFrame, endFrame, type Frame, Kind } from '../../transport/frame.js';
import { appendTrailer } from '../../transport/trailers.js';
import type { Remembered } from '../actor/remembered.js';
import { turnOfAsk } from './calls/call-record.js';
import { Outcome } from './calls/outcome.js';
import { restoreRecord, storeRecord } from './calls/stored-record.js';
import type { Mailbox } from './mailbox.js';

/** The frame needs a value, and the record is its trailer. */
const STORED_ZERO = new Uint8Array(5);

/** The mailbox must have a record. */
export function writeTurnFrame(
  writer: ByteWriter,
  actor: number,
  key: KeyRef,
  mailbox: Mailbox,
  codec: WireCodec,
): void {
  const start = writer.at;
  beginFrame(writer, Kind.turn, actor, key, BARE);
  codec.writeEncoded(writer, STORED_ZERO);
  endFrame(writer, start);
  appendTrailer(writer, start, storeRecord(mailbox.record!, mailbox.subject!, codec.stored));
}

export function outcomeIn(answer: Frame, isError: boolean, codec: WireCodec): Outcome {
  try {
    return Outcome.of(isError, codec.read(answer), () => 'reply', codec.stored);
  } catch (error) {
    return Outcome.ofThrown(error, codec.stored);
  }
}

/**
 * The turn that asked has ended. If it failed and may yet go on, it will wait for this answer and not ask again.
 * Returns whether that is so.
 */
export function keepLateAnswer(
  key: KeyRef,
  ask: string,
  outcome: Outcome,
  remembered: Remembered,
  { stored }: WireCodec,
): boolean {
  const bytes = remembered.takeRecord(key, turnOfAsk(ask));
  if (!bytes) return false;
  const { record } = restoreRecord(bytes);
  record.answer(ask, outcome);
  remembered.putRecord(key, record.id, storeRecord(record, null, stored));
  return true;
}
