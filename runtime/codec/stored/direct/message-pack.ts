/** The pieces of MessagePack, each in its shortest form as msgpackr writes it. It is big-endian. */
import type { ByteWriter } from '../../bytes.js';

export const Mark = {
  tinyMap: 0x80,
  tinyArray: 0x90,
  tinyText: 0xa0,
  null: 0xc0,
  false: 0xc2,
  true: 0xc3,
  bytes8: 0xc4,
  bytes16: 0xc5,
  bytes32: 0xc6,
  float64: 0xcb,
  uint8: 0xcc,
  uint16: 0xcd,
  uint32: 0xce,
  int8: 0xd0,
  int16: 0xd1,
  int32: 0xd2,
  int64: 0xd3,
  /** With two zeros after it, msgpackr's undefined. */
  extension: 0xd4,
  text8: 0xd9,
  text16: 0xda,
  text32: 0xdb,
  array16: 0xdc,
  array32: 0xdd,
  map16: 0xde,
  map32: 0xdf,
  tinyNegative: 0xe0,
} as const;

export const MAX_NUMBER_BYTES = 9;
/** Up to this length, copying a string char by char beats a call into Node. */
const MAX_LOOPED_CHARS = 32;

/** There must be room for it. Returns where it ends. */
export function putNumber(view: DataView, at: number, value: number): number {
  if ((value | 0) !== value) {
    if (value >>> 0 === value) {
      view.setUint8(at, Mark.uint32);
      view.setUint32(at + 1, value);
      return at + 5;
    }
    view.setUint8(at, Mark.float64);
    view.setFloat64(at + 1, value);
    return at + 9;
  }
  return putInteger(view, at, value | 0);
}

function putInteger(view: DataView, at: number, value: number): number {
  if (value >= -0x20 && value < 0x80) {
    view.setInt8(at, value);
    return at + 1;
  }
  // The marks for 8, 16 and 32 bits follow each other.
  const mark = value < 0 ? Mark.int8 : Mark.uint8;
  const size = value >= -0x80 && value < 0x100 ? 0 : value >= -0x8000 && value < 0x10000 ? 1 : 2;
  view.setUint8(at, mark + size);
  view.setInt32(at + 1, value << (32 - (8 << size)));
  return at + 1 + (1 << size);
}

export function packArrayHead(writer: ByteWriter, length: number): void {
  if (length < 16) writer.uint8(Mark.tinyArray | length);
  else packLongHead(writer, Mark.array16, length);
}

export function packMapHead(writer: ByteWriter, size: number): void {
  if (size < 16) writer.uint8(Mark.tinyMap | size);
  else packLongHead(writer, Mark.map16, size);
}

/** Returns false for a text that would not come back from UTF-8 as it is. */
export function packText(writer: ByteWriter, text: string): boolean {
  const { length } = text;
  if (length >= MAX_LOOPED_CHARS) return packLongText(writer, text);
  writer.reserve(1 + length);
  const { bytes, at } = writer;
  let seen = 0;
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    seen |= code;
    bytes[at + 1 + index] = code;
  }
  if (seen >= 0x80) return packLongText(writer, text);
  bytes[at] = Mark.tinyText | length;
  writer.at = at + 1 + length;
  return true;
}

function packLongText(writer: ByteWriter, text: string): boolean {
  const { length } = text;
  writer.reserve(5 + 3 * length);
  const guess = writer.at + textHeadBytes(length);
  const size = writer.bytes.utf8Write(text, guess, 3 * length);
  if (size !== length) {
    // A leading byte-order mark would be dropped by the TextDecoder that msgpackr uses for long strings.
    if (!text.isWellFormed() || text.charCodeAt(0) === 0xfeff) return false;
    const start = writer.at + textHeadBytes(size);
    if (start !== guess) writer.bytes.copyWithin(start, guess, guess + size);
  }
  if (size < 32) writer.uint8(Mark.tinyText | size);
  else if (size >= 0x100) packLongHead(writer, Mark.text16, size);
  else {
    writer.uint8(Mark.text8);
    writer.uint8(size);
  }
  writer.at += size;
  return true;
}

function textHeadBytes(size: number): number {
  return size < 32 ? 1 : size < 0x100 ? 2 : size < 0x10000 ? 3 : 5;
}

/** The mark for a size of 32 bits follows that for 16. */
function packLongHead(writer: ByteWriter, mark16: number, size: number): void {
  writer.reserve(5);
  const { view, at } = writer;
  const isShort = size < 0x10000;
  view.setUint8(at, isShort ? mark16 : mark16 + 1);
  if (isShort) view.setUint16(at + 1, size);
  else view.setUint32(at + 1, size);
  writer.at = at + (isShort ? 3 : 5);
}
