/**
 * Chunks: the checksummed pieces of a segment.
 *
 *     crc32 of the rest u32 | payload length u32 | kind u8 | format version u8 | key group u16 | payload
 */
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { type Bytes, NO_BYTES } from '../../codec/bytes.js';
import type { Folder } from '../folder/folder.js';
import { checkFormatVersion, damaged, FORMAT_VERSION, type Span } from './format.js';

export const ChunkKind = { state: 1, mail: 2, ledger: 3, threadState: 4, label: 5, prepared: 6, letters: 7 } as const;
export type ChunkKind = (typeof ChunkKind)[keyof typeof ChunkKind];

export const HEADER_BYTES = 12;
const NO_GROUP = 0xffff;
const READ_BYTES = 2 ** 20;

export interface Chunk {
  readonly kind: ChunkKind;
  /** The format that its payload is in. */
  readonly format: number;
  readonly group: number;
  readonly payload: Bytes;
  /** The header and the payload. */
  readonly bytes: Buffer;
}

export function encodeChunk(kind: ChunkKind, payload: Uint8Array, group = NO_GROUP): Buffer {
  const chunk = Buffer.allocUnsafe(HEADER_BYTES + payload.length);
  chunk.writeUInt32LE(payload.length, 4);
  chunk[8] = kind;
  chunk[9] = FORMAT_VERSION;
  chunk.writeUInt16LE(group, 10);
  chunk.set(payload, HEADER_BYTES);
  chunk.writeUInt32LE(crc32(chunk.subarray(4)), 0);
  return chunk;
}

/** Says that a thread wrote for checkpoint `id`. No restore reads it: it tells what is lost if no commit names it. */
export function encodeLabel(id: number): Buffer {
  const payload = Buffer.allocUnsafe(8);
  payload.writeDoubleLE(id);
  return encodeChunk(ChunkKind.label, payload);
}

/** Checks and yields each chunk of a span. It holds about one megabyte, or one chunk, in memory. */
export function* readChunks(folder: Folder, { file, start, end }: Span): Iterable<Chunk> {
  const path = join(folder.path, file);
  const size = folder.sizeOf(file);
  if (size === undefined) throw damaged(path, 'the file is missing');
  if (size < end) throw damaged(path, `it has ${size} bytes, and should have at least ${end}`);

  let window: Buffer = NO_BYTES;
  let windowStart = start;
  const bytesAt = (at: number, length: number): Buffer => {
    if (at + length > end) throw damaged(path, `the chunk at byte ${at} has an impossible length`);
    if (at + length > windowStart + window.length) {
      window = folder.read(file, at, Math.min(end - at, Math.max(length, READ_BYTES)));
      windowStart = at;
    }
    return window.subarray(at - windowStart, at - windowStart + length);
  };

  for (let at = start; at < end;) {
    const chunk = bytesAt(at, HEADER_BYTES + bytesAt(at, HEADER_BYTES).readUInt32LE(4));
    if (crc32(chunk.subarray(4)) !== chunk.readUInt32LE(0)) {
      throw damaged(path, `the chunk at byte ${at} fails its checksum`);
    }
    checkFormatVersion(path, chunk[9]);
    yield {
      kind: chunk[8] as ChunkKind,
      format: chunk[9],
      group: chunk.readUInt16LE(10),
      payload: chunk.subarray(HEADER_BYTES) as Bytes,
      bytes: chunk,
    };
    at += chunk.length;
  }
}
