/** The stored form of a message that waits for the watermark in an actor with `order: 'event-time'`. */
import { ByteReader, type Bytes, type ByteWriter } from '../../codec/bytes.js';

/** In the first byte, beside the origin: the name of a command follows. */
const HAS_COMMAND = 1;

export interface WaitingMessage {
  readonly origin: number;
  readonly command: string | undefined;
  /** In the stored encoding. */
  readonly value: Buffer;
}

/** Writes all that comes before the value. */
export function beginWaiting(writer: ByteWriter, origin: number, command: string | undefined): void {
  writer.uint8(origin | (command === undefined ? 0 : HAS_COMMAND));
  if (command !== undefined) writer.sized(Buffer.from(command));
}

export function readWaiting(stored: Buffer): WaitingMessage {
  const reader = new ByteReader().open(stored as Bytes);
  const flags = reader.uint8();
  const command = flags & HAS_COMMAND ? reader.sized().toString() : undefined;
  return { origin: flags & ~HAS_COMMAND, command, value: stored.subarray(reader.at) };
}
