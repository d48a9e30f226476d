/** Mail in a checkpoint. It is stored by name and key, in the stored encoding, so that any later run can deliver it. */
import type { Graph } from '../../../actors/graph.js';
import { ByteReader, type Bytes, ByteWriter } from '../../codec/bytes.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import { Envelope, Frame, FROM_DEAD_LETTER, FROM_TIMER, isMessage, Kind } from '../../transport/frame.js';
import { hasTrailer, trailerOf } from '../../transport/trailers.js';
import type { Folder } from '../folder/folder.js';
import { ChunkKind, encodeChunk, readChunks } from './chunk.js';
import type { Checkpoint } from './format.js';

/** Where mail was at the cut. Between one sender and one key, a lower rank is older. */
export const Rank = { receiver: 0, ring: 1, sender: 2 } as const;
export type Rank = (typeof Rank)[keyof typeof Rank];

/** Batches of frames, in the order in which they would have been handled. */
export interface HeldMail {
  readonly rank: Rank;
  /** The thread that it was for. */
  readonly to: number;
  /** How many broadcasts come before its first frame. Infinity for mail that has no order with broadcasts. */
  readonly broadcasts: number;
  readonly batches: readonly Bytes[];
}

export interface StoredMail {
  readonly rank: Rank;
  readonly to: number;
  readonly broadcasts: number;
  readonly kind: Kind;
  /** Of the actor or sink. */
  readonly name: string;
  readonly command: string | undefined;
  readonly key: Bytes;
  readonly envelope: Envelope;
  readonly value: Bytes;
  readonly trailer: Bytes | undefined;
}

/** By their stored numbers. Watermarks, queries and signals are not stored. */
const STORED_KINDS: readonly Kind[] = [
  Kind.message,
  Kind.record,
  Kind.broadcast,
  Kind.deadLetter,
  Kind.ticketed,
  Kind.answer,
  Kind.turn,
];
const HAS_TIMESTAMP = 1;
const HAS_LATE_BY = 2;
const HAS_CALL_ID = 4;
const HAS_NAME = 8;
const IS_FROM_TIMER = 16;
const IS_FROM_DEAD_LETTER = 32;
const HAS_COMMAND = 64;

export class MailWriter {
  messages = 0;
  readonly sinks = new Set<string>();
  private readonly frame = new Frame();
  private readonly writer = new ByteWriter(4096);

  constructor(
    private readonly graph: Graph,
    private readonly codec: WireCodec,
  ) {}

  /** One chunk per batch, made as it is asked for. */
  *chunksOf({ rank, to, broadcasts, batches }: HeldMail): Iterable<Buffer> {
    const { frame, writer } = this;
    for (const batch of batches) {
      writer.discard(writer.at);
      writer.uint8(rank);
      writer.varint(to);
      writer.float64(broadcasts);
      const emptyAt = writer.at;
      let lastName: string | undefined;
      for (frame.open(batch); frame.advance();) {
        if (!STORED_KINDS.includes(frame.kind)) continue;
        if (frame.kind === Kind.broadcast) broadcasts++;
        const name = this.nameOf(frame);
        this.writeFrame(name === lastName ? undefined : name);
        lastName = name;
      }
      if (writer.at > emptyAt) yield encodeChunk(ChunkKind.mail, writer.written());
    }
  }

  private nameOf({ kind, target }: Frame): string {
    if (kind === Kind.deadLetter) return '';
    // A restored broadcast for an actor that was dropped has no target, but still counts.
    if (kind !== Kind.record) return this.graph.actors.all[target]?.name ?? '';
    const { name } = this.graph.sinks.all[target];
    this.sinks.add(name);
    return name;
  }

  private writeFrame(name: string | undefined): void {
    const { frame, writer, codec } = this;
    const callId = isMessage(frame.kind) ? frame.callId : 0;
    const command = isMessage(frame.kind) ? this.graph.commands[frame.target].names[frame.command] : undefined;
    const flags =
      (command === undefined ? 0 : HAS_COMMAND) |
      (Number.isNaN(frame.timestamp) ? 0 : HAS_TIMESTAMP) |
      (frame.lateBy === 0 ? 0 : HAS_LATE_BY) |
      (callId === 0 ? 0 : HAS_CALL_ID) |
      (name === undefined ? 0 : HAS_NAME) |
      (frame.origin & FROM_TIMER ? IS_FROM_TIMER : 0) |
      (frame.origin & FROM_DEAD_LETTER ? IS_FROM_DEAD_LETTER : 0);
    writer.uint8(STORED_KINDS.indexOf(frame.kind));
    writer.uint8(flags);
    if (name !== undefined) writer.sized(Buffer.from(name));
    if (command !== undefined) writer.sized(Buffer.from(command));
    writer.sized(frame.bytes, frame.keyAt, frame.keyAt + frame.keyLength);
    if (flags & HAS_TIMESTAMP) writer.float64(frame.timestamp);
    if (flags & HAS_LATE_BY) writer.float64(frame.lateBy);
    if (flags & HAS_CALL_ID) writer.float64(callId);
    codec.transcode(frame, writer);
    if (hasTrailer(frame.kind, callId)) writer.sized(trailerOf(frame));
    if (frame.kind !== Kind.turn) this.messages++;
  }
}

/** All mail of a checkpoint. A broadcast has the number of those before it, and appears once per thread that it had yet to reach. */
export function* readMail(folder: Folder, { parts, host }: Checkpoint, codec: StoredCodec): Iterable<StoredMail> {
  for (const span of [...parts.flatMap((part) => part.mail), ...host.mail]) {
    for (const { payload } of readChunks(folder, span)) {
      const reader = new ByteReader().open(payload);
      const rank = reader.uint8() as Rank;
      const to = reader.varint();
      let broadcasts = reader.float64();
      for (let name = ''; reader.at < reader.end;) {
        const kind = STORED_KINDS[reader.uint8()];
        const flags = reader.uint8();
        if (flags & HAS_NAME) name = reader.sized().toString();
        const command = flags & HAS_COMMAND ? reader.sized().toString() : undefined;
        const key = reader.sized();
        const envelope = new Envelope().set(
          flags & HAS_TIMESTAMP ? reader.float64() : NaN,
          flags & HAS_LATE_BY ? reader.float64() : 0,
          (flags & IS_FROM_TIMER ? FROM_TIMER : 0) | (flags & IS_FROM_DEAD_LETTER ? FROM_DEAD_LETTER : 0),
          flags & HAS_CALL_ID ? reader.float64() : 0,
        );
        const value = codec.skip(reader);
        const trailer = hasTrailer(kind, envelope.callId) ? reader.sized() : undefined;
        yield { rank, to, broadcasts, kind, name, command, key, envelope, value, trailer };
        if (kind === Kind.broadcast) broadcasts++;
      }
    }
  }
}

export function countBroadcasts(batches: readonly Bytes[]): number {
  const frame = new Frame();
  let count = 0;
  for (const batch of batches) for (frame.open(batch); frame.advance();) if (frame.kind === Kind.broadcast) count++;
  return count;
}
