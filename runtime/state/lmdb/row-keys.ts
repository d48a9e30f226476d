/** How the keys of LMDB's rows begin. Numbers are big-endian, so that rows sort by them. */
import type { ByteWriter } from '../../codec/bytes.js';

/** `0 | actor u16 | order u32 | key`: a key's state. Only a large one stays a row. The others go into buckets. */
export const KEY_ROW = 0;
/** `1 | shelf id (6 bytes) | …`: an item or entry of a large collection. */
export const SHELF_ROW = 1;
/** `2 | actor u16 | first order u32`: a bucket. */
export const BUCKET_ROW = 2;

export const ACTOR_AT = 1;
export const ORDER_AT = 3;
export const PREFIX_BYTES = 7;

export function writePrefix(writer: ByteWriter, kind: number, actor: number, order: number): ByteWriter {
  writer.reserve(PREFIX_BYTES);
  writer.view.setUint8(writer.at, kind);
  writer.view.setUint16(writer.at + ACTOR_AT, actor);
  writer.view.setUint32(writer.at + ORDER_AT, order);
  writer.at += PREFIX_BYTES;
  return writer;
}
