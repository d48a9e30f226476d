/** A growing buffer to write into, and a cursor to read with. Everything is little-endian. */
import { KeyloomError } from '../../actors/checks/errors.js';

/** Node's own unchecked string methods, which skip the encoding lookup of `write` and `toString`. */
export interface Bytes extends Buffer {
  latin1Slice(start: number, end: number): string;
  utf8Slice(start: number, end: number): string;
  utf8Write(text: string, at: number, maxBytes: number): number;
}

export const NO_BYTES = Buffer.alloc(0) as Bytes;
const NO_VIEW = viewOf(NO_BYTES);
const NO_WORDS = new Int32Array(0);
/** Below this, the call into Node costs more than `copyShared` saves. */
const MIN_FILL_BYTES = 512;

/** Never from Node's pool, so it starts at an aligned address and can be passed to another thread. */
export function allocate(length: number): Bytes {
  return Buffer.allocUnsafeSlow(length) as Bytes;
}

export function asBytes(bytes: Uint8Array): Bytes {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) as Bytes;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** With shared memory, `set` copies a word at a time. `fill` is a plain memcpy, which is several times quicker. */
export function copyShared(source: Uint8Array, target: Buffer, at: number): void {
  if (source.length < MIN_FILL_BYTES) target.set(source, at);
  else target.fill(source, at, at + source.length);
}

/** The bytes must start at a multiple of 4. */
export function wordsOf(bytes: Bytes): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
}

export const MAX_VARINT_BYTES = 5;

/** Seven bits a byte, low bits first. For values below 2³¹. There must be room for it. Returns where it ends. */
export function putVarint(view: DataView, at: number, value: number): number {
  for (; value > 0x7f; value >>>= 7) view.setUint8(at++, value | 0x80);
  view.setUint8(at, value);
  return at + 1;
}

/** Offsets must stay small integers for the compiler, and the limits on queued mail are met long before. */
const MAX_WRITER_BYTES = 2 ** 31 - 2 ** 20;

export class ByteWriter {
  bytes: Bytes;
  view: DataView;
  /** The same memory again. A write through it takes half the instructions of one through `view`. */
  words: Int32Array;
  capacity: number;
  at = 0;

  constructor(private readonly usualCapacity: number) {
    this.bytes = usualCapacity === 0 ? NO_BYTES : allocate(usualCapacity);
    this.view = usualCapacity === 0 ? NO_VIEW : viewOf(this.bytes);
    this.words = usualCapacity === 0 ? NO_WORDS : wordsOf(this.bytes);
    this.capacity = usualCapacity;
  }

  /** Makes room for `length` more bytes. It may replace `bytes`, `view` and `words`. */
  reserve(length: number): void {
    if (this.at + length > this.capacity) this.grow(length);
  }

  /** Drops the first `length` bytes, and gives back memory that a burst made it take. */
  discard(length: number): void {
    this.bytes.copyWithin(0, length, this.at);
    this.at -= length;
    if (this.capacity > 4 * this.usualCapacity && this.at <= this.usualCapacity) this.resize(this.usualCapacity);
  }

  /** A view, valid until the next write. */
  written(): Bytes {
    return this.bytes.subarray(0, this.at) as Bytes;
  }

  uint8(value: number): void {
    this.reserve(1);
    this.view.setUint8(this.at++, value);
  }

  uint32(value: number): void {
    this.reserve(4);
    this.view.setUint32(this.at, value, true);
    this.at += 4;
  }

  float64(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.at, value, true);
    this.at += 8;
  }

  varint(value: number): void {
    this.reserve(MAX_VARINT_BYTES);
    this.at = putVarint(this.view, this.at, value);
  }

  raw(source: Uint8Array, start = 0, end = source.length): void {
    const length = end - start;
    this.reserve(length);
    const { bytes, at } = this;
    this.at = at + length;
    if (length <= 48) for (let offset = 0; offset < length; offset++) bytes[at + offset] = source[start + offset];
    // A Buffer's own `subarray` takes twice as long.
    else
      bytes.set(
        length === source.length ? source : new Uint8Array(source.buffer, source.byteOffset + start, length),
        at,
      );
  }

  /** A length, then the bytes. */
  sized(source: Uint8Array, start = 0, end = source.length): void {
    this.varint(end - start);
    this.raw(source, start, end);
  }

  /** Makes a value as `sized` writes it of all that follows `left` bytes at `at`. Returns the bytes of its length. */
  fillInLength(at: number, left: number): number {
    const length = this.at - at - left;
    const needed = length < 0x80 ? 1 : length < 0x4000 ? 2 : 1 + Math.floor((31 - Math.clz32(length)) / 7);
    if (needed !== left) {
      this.reserve(needed);
      this.bytes.copyWithin(at + needed, at + left, this.at);
    }
    this.at = putVarint(this.view, at, length) + length;
    return needed;
  }

  private grow(length: number): void {
    if (this.at + length > MAX_WRITER_BYTES) {
      throw new KeyloomError('MAIL_FLOOD', 'One turn sent or emitted more than the limit of 1 GiB. Send it in parts.');
    }
    this.resize(Math.min(MAX_WRITER_BYTES, Math.max(this.at + length, 2 * this.capacity)));
  }

  private resize(capacity: number): void {
    const bytes = allocate(capacity);
    this.bytes.copy(bytes, 0, 0, this.at);
    this.bytes = bytes;
    this.view = viewOf(bytes);
    this.words = wordsOf(bytes);
    this.capacity = capacity;
  }
}

export class ByteReader {
  bytes = NO_BYTES;
  view = NO_VIEW;
  at = 0;
  end = 0;

  open(bytes: Bytes, end = bytes.length): this {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.view = viewOf(bytes);
    }
    this.at = 0;
    this.end = end;
    return this;
  }

  uint8(): number {
    return this.view.getUint8(this.at++);
  }

  int32(): number {
    this.at += 4;
    return this.view.getInt32(this.at - 4, true);
  }

  float64(): number {
    this.at += 8;
    return this.view.getFloat64(this.at - 8, true);
  }

  varint(): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.view.getUint8(this.at++);
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
  }

  /** A view of what `ByteWriter.sized` wrote. */
  sized(): Bytes {
    const length = this.varint();
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at) as Bytes;
  }
}
