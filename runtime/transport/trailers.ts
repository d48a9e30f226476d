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

export type Asker = readonly [
  actor: string,
  key: string,
  /** The ids of the asks that wait for this one, outermost first, and then its own. Each follows a space. */
  chain: string,
];

/** The trailer of an answer. */
export type Answered = readonly [ask: string, isError: boolean];

export type Trailer = Uint8Array | Asker | Answered | Ticket;

/** About 1,000 asks. Without a bound, the bytes of a chain's mail would grow with the square of its length. */
const MAX_CHAIN_CHARS = 36_000;

export function hasTrailer(kind: Kind, callId: number): boolean {
  return kind === Kind.message
    ? callId === FROM_TURN
    : kind === Kind.ticketed || kind === Kind.answer || kind === Kind.turn;
}

/** The frame that begins at `start` must be the last of the writer, and complete. */
export function appendTrailer(writer: ByteWriter, start: number, trailer: Trailer): void {
  const from = writer.at;
  if (trailer instanceof Uint8Array) writer.raw(trailer);
  else {
    const text = JSON.stringify(trailer);
    writer.reserve(3 * text.length);
    writer.at += writer.bytes.utf8Write(text, from, 3 * text.length);
  }
  const length = writer.at - from;
  endFrame(writer, start);
  writer.uint32(length);
  endFrame(writer, start);
}

/** A view of the frame's bytes. */
export function trailerOf(frame: Frame): Bytes {
  const [from, to] = boundsOf(frame);
  return frame.bytes.subarray(from, to) as Bytes;
}

export function readTrailer<T extends Asker | Answered | Ticket>(frame: Frame): T {
  const [from, to] = boundsOf(frame);
  return JSON.parse(frame.bytes.utf8Slice(from, to)) as T;
}

/** The asks that wait for the turn of a message. */
export function chainOf(frame: Frame | undefined): string {
  if (frame?.callId !== FROM_TURN) return '';
  const [, , chain] = readTrailer<Asker>(frame);
  return chain.length <= MAX_CHAIN_CHARS ? chain : chain.slice(chain.indexOf(' ', chain.length - MAX_CHAIN_CHARS));
}

function boundsOf({ view, next }: Frame): [from: number, to: number] {
  const length = view.getInt32(next - 4, true);
  const from = next - 4 - ((length + 3) & ~3);
  return [from, from + length];
}
