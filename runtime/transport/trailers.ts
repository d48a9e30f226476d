/**
 * Trailers: what a few frames carry behind their value, where plain mail never looks. They name things as a checkpoint
 * must, so they are stored as they are. See docs/format-calls.md.
 *
 *     frame, padded | trailer, padded | length of the trailer u32
 */
import type { Ticket } from '../../actors/output.js';
import type { Bytes, ByteWriter } from '../codec/bytes.js';
import { endFrame, type Frame, Kind } from './frame.js';

/** The call id of a message that `ctx.ask` has sent. Its trailer is an `Asker`. */
export const FROM_TURN = -1;

/** About 1,000 asks. Without a bound, the bytes of a chain's mail would grow with the square of its length. */
const MAX_CHAIN_CHARS = 36_000;
/** Longer text is left to Node, whose call costs as much as a loop over this many characters. */
const MAX_LOOP_CHARS = 64;

export class Asker {
  constructor(
    /** The id of the ask. */
    readonly ask: string,
    readonly actor: string,
    readonly key: string,
    /** The ids of the asks that wait for this one, outermost first. Each follows a space. */
    readonly chain: string,
  ) {}

  /** It moves the frame's cursor. */
  static of(frame: Frame): Asker {
    const end = seekTrailer(frame);
    const [ask, actor, key] = [readText(frame), readText(frame), readText(frame)];
    return new Asker(ask, actor, key, frame.at === end ? '' : readText(frame));
  }

  writeTo(writer: ByteWriter): void {
    writeText(writer, this.ask);
    writeText(writer, this.actor);
    writeText(writer, this.key);
    if (this.chain !== '') writeText(writer, this.chain);
  }
}

/** The trailer of an answer. */
export class Answered {
  constructor(
    readonly ask: string,
    readonly isError: boolean,
  ) {}

  /** It leaves the frame at its value. */
  static of(frame: Frame): Answered {
    seekTrailer(frame);
    const answered = new Answered(readText(frame), frame.uint8() === 1);
    frame.at = frame.valueAt;
    return answered;
  }

  writeTo(writer: ByteWriter): void {
    writeText(writer, this.ask);
    writer.uint8(this.isError ? 1 : 0);
  }
}

export type Trailer = Uint8Array | Asker | Answered | Ticket;

export function hasTrailer(kind: Kind, callId: number): boolean {
  if (kind === Kind.message) return callId === FROM_TURN;
  return kind === Kind.ticketed || kind === Kind.answer || kind === Kind.turn;
}

/** The frame that begins at `start` must be the last of the writer, and complete. */
export function appendTrailer(writer: ByteWriter, start: number, trailer: Trailer): void {
  const from = writer.at;
  if (trailer instanceof Asker || trailer instanceof Answered) trailer.writeTo(writer);
  else writer.raw(trailer instanceof Uint8Array ? trailer : Buffer.from(JSON.stringify(trailer)));
  const length = writer.at - from;
  endFrame(writer, start);
  writer.uint32(length);
  endFrame(writer, start);
}

/** A view of the frame's bytes. Like the next two, it leaves the frame's cursor where it was. */
export function trailerOf(frame: Frame): Bytes {
  const { at } = frame;
  const end = seekTrailer(frame);
  const trailer = frame.bytes.subarray(frame.at, end) as Bytes;
  frame.at = at;
  return trailer;
}

export function ticketOf(frame: Frame): Ticket {
  return JSON.parse(trailerOf(frame).toString()) as Ticket;
}

/** The asks that wait for the turn of a message, as in an `Asker`. */
export function chainOf(frame: Frame | undefined): string {
  if (frame?.callId !== FROM_TURN) return '';
  const { at } = frame;
  const { chain, ask } = Asker.of(frame);
  frame.at = at;
  const cutAt = chain.length <= MAX_CHAIN_CHARS ? 0 : chain.indexOf(' ', chain.length - MAX_CHAIN_CHARS);
  return `${chain.slice(cutAt)} ${ask}`;
}

/** Puts the cursor at its start, and returns its end. */
function seekTrailer(frame: Frame): number {
  const length = frame.view.getInt32(frame.next - 4, true);
  frame.at = frame.next - 4 - ((length + 3) & ~3);
  return frame.at + length;
}

function writeText(writer: ByteWriter, text: string): void {
  const { length } = text;
  if (length <= MAX_LOOP_CHARS) {
    writer.reserve(1 + length);
    const { bytes, at } = writer;
    let seen = 0;
    for (let index = 0; index < length; index++) seen |= bytes[at + 1 + index] = text.charCodeAt(index);
    bytes[at] = length;
    if (seen < 0x80) return void (writer.at = at + 1 + length);
  }
  writer.sized(Buffer.from(text));
}

function readText(frame: Frame): string {
  const length = frame.varint();
  frame.at += length;
  return frame.bytes.utf8Slice(frame.at - length, frame.at);
}
