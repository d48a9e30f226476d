/**
 * Frames: the unit of mail. Each starts at a multiple of 4.
 *
 *     size u32 | kind u8 | flags u8 | target u16 | hash i32 | key length u16 | command u16 | key, padded | stamps f64… | value
 *
 * The stamps are timestamp, lateBy and call id, each present only if its flag is set.
 */
import { ByteReader, type ByteWriter } from '../codec/bytes.js';
import { decodeKey, KeyBuffer, type KeyRef } from '../codec/key.js';
import type { WireReader } from '../codec/wire/shape-code.js';

/** What a frame is, and what its target numbers. */
export const Kind = {
  /** For a key of an actor. With a call id, it wants a reply. */
  message: 0,
  /** From a route: `[watermark, status, number of the announcement]`. */
  watermark: 1,
  /** For a sink. */
  record: 2,
  /** For an actor on every thread. From a thread to the host, the call id is the sender's epoch. */
  broadcast: 3,
  /** From the host, a dead letter that arose there. To the host, what its target among `LetterNews` says. */
  deadLetter: 4,
  /** Asks for one key's state in an actor. */
  stateQuery: 5,
  /** Asks for a page of an actor's keys. */
  scanQuery: 6,
  /** A `Signal`, in order with the host's mail. */
  signal: 7,
  /** Answers a call. The timestamp is the epoch of the turn, and target 1 means that the value is an error. */
  reply: 8,
  /** Answers a query, in the form of `state-view.ts`. */
  view: 9,
  /** A value of an output. To the host with a call id, it has its turn's key, and the id is one more than the epoch. */
  emit: 10,
  /** A message from the host that may have had a turn before. Its trailer is a `Ticket`. */
  ticketed: 11,
  /** For a key of an actor: what its `ctx.ask` resolves or rejects with. Its trailer is `Answered`. */
  answer: 12,
  /** Only in checkpoints. Its trailer is the record of a key's pending turn. */
  turn: 13,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];
export const KINDS = Kind.turn + 1;

/** Whether a handler gets it. */
export function isMessage(kind: Kind): boolean {
  return kind === Kind.message || kind === Kind.ticketed;
}

/** Whether it goes to the thread that owns its key. */
export function isForKey(kind: Kind): boolean {
  return isMessage(kind) || kind === Kind.answer || kind === Kind.turn;
}

export const Signal = {
  /** Fire the timers that the clock has made due, as part of this batch's causes. */
  probe: 0,
  /** The sources count as ended. */
  endSources: 1,
  /** All input has ended: actors that no flow feeds reach the end of time too. */
  endInput: 2,
  /** Send the parts that are held for windows, as part of this batch's causes. */
  collectParts: 3,
} as const;

const TIMED = 1;
const LATE = 2;
const CALL = 4;
/** Descends from an event-time timer, which matters during the drain. */
export const FROM_TIMER = 8;
/** Descends from a dead letter, so that its own failure does not go round in circles. */
export const FROM_DEAD_LETTER = 16;
/** A broadcast that the host only passed on for a thread. */
export const RELAYED = 32;

const HEADER_BYTES = 16;
export const NO_KEY: KeyRef = new KeyBuffer().setText('');

/** What a frame carries besides its key and value. Emits and sends inherit it from their turn. */
export class Envelope {
  /** NaN if there is none. */
  timestamp = NaN;
  lateBy = 0;
  /** 0 if no reply is wanted. */
  callId = 0;
  /** `FROM_TIMER`, `FROM_DEAD_LETTER` and `RELAYED`. */
  origin = 0;

  set(timestamp: number, lateBy: number, origin: number, callId = 0): this {
    this.timestamp = timestamp;
    this.lateBy = lateBy;
    this.origin = origin;
    this.callId = callId;
    return this;
  }

  /** A part is never late, so its `lateBy` is free to hold the number of its records, as a negative one. */
  setPart(timestamp: number, records: number): this {
    return this.set(timestamp, -records, 0);
  }
}

export const BARE: Readonly<Envelope> = new Envelope();

/** Writes all that comes before the value. `endFrame` completes it. The target of a message is an address. */
export function beginFrame(
  writer: ByteWriter,
  kind: Kind,
  target: number,
  key: KeyRef,
  envelope: Readonly<Envelope>,
): void {
  const { keyLength, keyAt, view: keyView } = key;
  writer.reserve(HEADER_BYTES + keyLength + 28);
  const { words } = writer;
  const first = writer.at >> 2;
  let last = first + HEADER_BYTES / 4;
  words[first + 2] = key.hash;
  words[first + 3] = keyLength | (target & ~0xffff);
  for (let at = keyAt, end = keyAt + keyLength; at < end; at += 4) words[last++] = keyView.getInt32(at, true);
  writer.at = last << 2;
  words[first + 1] = kind | (target << 16) | (envelope === BARE ? 0 : writeStamps(writer, envelope) << 8);
}

/** Returns the frame's flags. */
function writeStamps(writer: ByteWriter, { timestamp, lateBy, callId, origin }: Readonly<Envelope>): number {
  const isTimed = !Number.isNaN(timestamp);
  if (isTimed) writer.float64(timestamp);
  if (lateBy !== 0) writer.float64(lateBy);
  if (callId !== 0) writer.float64(callId);
  return origin | (isTimed ? TIMED : 0) | (lateBy !== 0 ? LATE : 0) | (callId !== 0 ? CALL : 0);
}

export function endFrame(writer: ByteWriter, start: number): void {
  const end = (writer.at + 3) & ~3;
  if (end > writer.capacity) writer.reserve(3);
  writer.at = end;
  writer.words[start >> 2] = end - start;
}

/** What the first frame of a batch is, and what it is for. */
export function leadOf(batch: Buffer): { kind: Kind; target: number } {
  return { kind: batch[4] as Kind, target: batch.readUInt16LE(6) };
}

/** For bytes that may be cut short, or change meanwhile. */
export function keyOfFrameAt(bytes: Buffer, start: number): string | undefined {
  const keyAt = start + HEADER_BYTES;
  return keyAt > bytes.length ? undefined : bytes.toString('utf8', keyAt, keyAt + bytes.readUInt16LE(keyAt - 4));
}

export interface KeyFinder {
  findBytes(hash: number, view: DataView, keyAt: number, length: number): number;
}

/** A cursor over a batch of frames. After `advance` it describes one frame, and stands at its value. */
export class Frame extends ByteReader implements KeyRef, WireReader {
  /** Where this frame starts, and where the next one does. */
  start = 0;
  next = 0;
  kind: Kind = Kind.message;
  target = 0;
  keyLength = 0;
  timestamp = NaN;
  lateBy = 0;
  callId = 0;
  origin = 0;
  valueAt = 0;
  /** Where the key's string can be had more cheaply than by decoding it, if `slot` is set. */
  keyTexts: { textOf(slot: number): string } | undefined = undefined;
  slot = -1;
  private flags = 0;

  override open(bytes: ByteReader['bytes'], end = bytes.length): this {
    this.next = 0;
    return super.open(bytes, end);
  }

  get hasNext(): boolean {
    return this.next < this.end;
  }

  /** Moves to the next frame. False at the end of the batch. */
  advance(): boolean {
    const { view, next: start } = this;
    if (start >= this.end) return false;
    const word = view.getInt32(start + 4, true);
    const keyLength = view.getUint16(start + 12, true);
    this.start = start;
    this.next = start + view.getInt32(start, true);
    this.keyLength = keyLength;
    this.kind = (word & 0xff) as Kind;
    this.target = word >>> 16;
    this.at = this.valueAt = (start + (HEADER_BYTES + 3) + keyLength) & ~3;
    this.slot = -1;
    if (((word & 0xff00) | this.flags) !== 0) this.readStamps((word >> 8) & 0xff);
    return true;
  }

  get hash(): number {
    return this.view.getInt32(this.start + 8, true);
  }

  /** Of a message: the number of its handler. */
  get command(): number {
    return this.view.getUint16(this.start + 14, true);
  }

  /** How many messages it stands for. See `Envelope.setPart`. */
  get records(): number {
    return this.lateBy < 0 ? -this.lateBy : 1;
  }

  get keyAt(): number {
    return this.start + HEADER_BYTES;
  }

  /** Collects the hashes of up to `limit` frames that follow, as long as they are messages for this actor. */
  peekHashes(actor: number, hashes: Int32Array, limit: number): number {
    const { view, end } = this;
    let count = 0;
    for (
      let at = this.next;
      count < limit && at < end && isMessageFor(actor, view, at);
      at += view.getInt32(at, true)
    ) {
      hashes[count++] = view.getInt32(at + 8, true);
    }
    return count;
  }

  /** As `peekHashes`, for what `table` says of their keys. */
  peekSlots(actor: number, table: KeyFinder, slots: Int32Array, limit: number): number {
    const { view, end } = this;
    let count = 0;
    for (let at = this.next; count < limit && at < end && isMessageFor(actor, view, at);) {
      const size = view.getInt32(at, true);
      slots[count++] = table.findBytes(
        view.getInt32(at + 8, true),
        view,
        at + HEADER_BYTES,
        view.getUint16(at + 12, true),
      );
      at += size;
    }
    return count;
  }

  get nextKind(): Kind {
    return this.view.getUint8(this.next + 4) as Kind;
  }

  get nextTarget(): number {
    return this.view.getUint16(this.next + 6, true);
  }

  get nextHash(): number {
    return this.view.getInt32(this.next + 8, true);
  }

  key(): string {
    const { slot } = this;
    return slot < 0 ? this.decodeKey() : this.keyTexts!.textOf(slot);
  }

  /** Appends this frame, whole, to a writer that holds only frames. */
  copyTo(writer: ByteWriter): void {
    const { view, start, next } = this;
    if (next - start > 256) return writer.raw(this.bytes, start, next);
    writer.reserve(next - start);
    const { words } = writer;
    for (let at = start, word = writer.at >> 2; at < next; at += 4) words[word++] = view.getInt32(at, true);
    writer.at += next - start;
  }

  private decodeKey(): string {
    return decodeKey(this.bytes, this.view, this.keyAt, this.keyLength);
  }

  private readStamps(flags: number): void {
    this.flags = flags;
    this.origin = flags & ~(TIMED | LATE | CALL);
    this.timestamp = flags & TIMED ? this.float64() : NaN;
    this.lateBy = flags & LATE ? this.float64() : 0;
    this.callId = flags & CALL ? this.float64() : 0;
    this.valueAt = this.at;
  }
}

function isMessageFor(actor: number, view: DataView, at: number): boolean {
  return (view.getInt32(at + 4, true) & ~0xff00) === actor << 16;
}
