/**
 * Values on their way between threads. Primitives, arrays and plain objects of a known shape are written directly, and
 * all else in the stored encoding. This form never reaches a disk, so it is free to change.
 */
import * as code from './shape-code.js';
import { isKeyloomError } from '../../../actors/checks/errors.js';
import { MAX_VALUE_BYTES } from '../../../actors/checks/limits.js';
import { ByteReader, ByteWriter } from '../bytes.js';
import { canGenerate } from '../generate.js';
import { MAX_SMALL_BYTES, tooLarge } from '../stored/storable.js';
import type { StoredCodec } from '../stored/stored-codec.js';
import { ShapeIndex } from './shape-index.js';
import { ShapeRegistry } from './shape-registry.js';
import { MAX_SHORT_CHARS, ShortTexts, writeShortText } from './short-texts.js';

/** Deeper values go to the stored encoding, which finds cycles and enforces the limit on nesting. */
const MAX_DIRECT_DEPTH = 6;
/** Longer arrays go to the stored encoding, which is more compact and gives up early on a huge one. */
const MAX_DIRECT_ITEMS = 64;

export class WireCodec implements code.FieldCodec {
  readonly shortTexts = new ShortTexts();
  /** About how large the last value of `copy` would be as bytes. */
  copiedBytes = 0;
  private readonly registry: ShapeRegistry;
  private readonly shapes: ShapeIndex;
  private readonly decoders: (code.ShapeDecoder | undefined)[] = [];
  private readonly scratch = new ByteWriter(256);
  /** Where the value being written began. */
  private start = 0;

  constructor(
    readonly stored: StoredCodec,
    shapeMemory: SharedArrayBuffer,
  ) {
    this.registry = new ShapeRegistry(shapeMemory);
    this.shapes = new ShapeIndex(this.registry, this);
  }

  /** `key` is that of the frame, and `name` is what errors call the value. A throw leaves part of it written. */
  write(writer: ByteWriter, value: unknown, site: code.ShapeSite, key: string | undefined, name: string): void {
    const start = (this.start = writer.at);
    try {
      if (!mayHaveShape(value) || !site.encode(writer, value, key, 0)) this.writeValue(writer, value, site, key, 0);
    } catch (error) {
      // The error came from a part of the value. Checking the whole gives the full path.
      if (isKeyloomError(error)) this.stored.check(value, name);
      throw error;
    }
    if (writer.at - start > MAX_VALUE_BYTES + 16) throw tooLarge(name);
  }

  /**
   * What `read` would give after `write`, and the same errors. It shares texts with the value, and so keeps alive the
   * parent of one that is a substring. Costs by the parts of the value, and not by the length of its texts.
   */
  copy(value: unknown, site: code.ShapeSite, name: string): unknown {
    if (typeof value === 'object' && value !== null) {
      const copy = this.stored.copyIfSmall(value, site.copies);
      this.copiedBytes = this.stored.copiedBytes;
      return copy ?? this.writeAndRead(value, site, name);
    }
    this.copiedBytes = typeof value === 'string' ? value.length : 1;
    if (typeof value === 'number') return value + 0;
    const isSmall = typeof value === 'string' ? value.length <= MAX_SMALL_BYTES : typeof value === 'boolean';
    return isSmall || value === undefined || value === null ? value : this.writeAndRead(value, site, name);
  }

  writeValue(writer: ByteWriter, value: unknown, site: code.ShapeSite, key: string | undefined, depth: number): void {
    if (typeof value === 'string') this.writeText(writer, value);
    else if (typeof value === 'number') writeNumber(writer, value);
    else if (typeof value === 'boolean') writer.uint8(value ? code.TRUE : code.FALSE);
    else if (value === undefined) writer.uint8(code.UNDEFINED);
    else if (value === null) writer.uint8(code.NULL);
    else if (typeof value !== 'object' || !this.writeDirectly(writer, value, site, key, depth)) {
      this.writeStored(writer, value, depth);
    }
  }

  /** Whether a field may go straight to an encoder. */
  mayNest(writer: ByteWriter, value: unknown, depth: number): boolean {
    return mayHaveShape(value) && depth < MAX_DIRECT_DEPTH && writer.at - this.start <= MAX_VALUE_BYTES;
  }

  /** Takes a value that is in the stored encoding already. */
  writeEncoded(writer: ByteWriter, stored: Uint8Array): void {
    writer.uint8(code.STORED);
    writer.raw(stored);
  }

  read(reader: code.WireReader): unknown {
    const { view, at } = reader;
    if (view.getUint8(at) !== code.SHAPED) return this.readUnshaped(reader);
    return (this.decoders[view.getUint16(at + 1, true)] ?? this.addDecoder(reader))(reader);
  }

  /** Reads a value, and writes it in the stored encoding. It was accepted once, so no limit on size applies again. */
  transcode(reader: code.WireReader, writer: ByteWriter): void {
    if (reader.bytes[reader.at] !== code.STORED)
      return this.stored.write(writer, this.read(reader), 'value', 0, Infinity);
    reader.at++;
    writer.raw(this.stored.skip(reader));
  }

  private writeAndRead(value: unknown, site: code.ShapeSite, name: string): unknown {
    const { scratch } = this;
    try {
      this.write(scratch, value, site, undefined, name);
      this.copiedBytes = scratch.at;
      return this.read(new KeylessReader().open(scratch.bytes, scratch.at));
    } finally {
      scratch.discard(scratch.at);
    }
  }

  private writeDirectly(
    writer: ByteWriter,
    value: object,
    site: code.ShapeSite,
    key: string | undefined,
    depth: number,
  ): boolean {
    if (depth >= MAX_DIRECT_DEPTH) return false;
    if (writer.at - this.start > MAX_VALUE_BYTES) throw tooLarge('value');
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Array.prototype) {
      const items = value as unknown[];
      const { length } = items;
      if (length > MAX_DIRECT_ITEMS) return false;
      writer.uint8(code.ARRAY);
      writer.uint8(length);
      for (let index = 0; index < length; index++) this.writeValue(writer, items[index], site, key, depth + 1);
      return true;
    }
    if (prototype !== Object.prototype || !canGenerate) return false;
    if (site.encode(writer, value, key, depth)) return true;
    const encode = this.shapes.encoderFor(value);
    if (!encode) return false;
    site.encode = encode;
    return encode(writer, value, key, depth);
  }

  writeText(writer: ByteWriter, text: string): void {
    const { length } = text;
    if (length <= MAX_SHORT_CHARS && writeShortText(writer, code.SHORT_LATIN1, text)) return;
    if (length > MAX_VALUE_BYTES / 64 || !text.isWellFormed()) return this.writeStored(writer, text, 0);
    writer.reserve(5 + 3 * length);
    const written = writer.bytes.utf8Write(text, writer.at + 5, 3 * length);
    writer.uint8(code.UTF8);
    writer.uint32(written);
    writer.at += written;
  }

  private writeStored(writer: ByteWriter, value: unknown, depth: number): void {
    if (writer.at - this.start > MAX_VALUE_BYTES) throw tooLarge('value');
    writer.uint8(code.STORED);
    this.stored.write(writer, value, 'value', depth);
  }

  private readUnshaped(reader: code.WireReader): unknown {
    const tag = reader.uint8();
    switch (tag) {
      case code.SHORT_LATIN1:
        return this.shortTexts.read(reader);
      case code.INT32:
        return reader.int32();
      case code.FLOAT64:
        return reader.float64();
      case code.UTF8: {
        const length = reader.int32();
        reader.at += length;
        return reader.bytes.utf8Slice(reader.at - length, reader.at);
      }
      case code.ARRAY: {
        const items: unknown[] = [];
        for (let left = reader.uint8(); left > 0; left--) items.push(this.read(reader));
        return items;
      }
      case code.STORED:
        return this.stored.read(reader);
      case code.NULL:
        return null;
      case code.UNDEFINED:
        return undefined;
      default:
        return tag === code.TRUE;
    }
  }

  private addDecoder(reader: code.WireReader): code.ShapeDecoder {
    const id = reader.view.getUint16(reader.at + 1, true);
    return (this.decoders[id] = code.generateDecoder(this.registry.namesOf(id), this, reader));
  }
}

class KeylessReader extends ByteReader implements code.WireReader {
  key(): string {
    return '';
  }
}

/** An encoder begins with `for…in`, which would make a string of every index of an array or a buffer. */
function mayHaveShape(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value);
}

function writeNumber(writer: ByteWriter, value: number): void {
  const isInt32 = (value | 0) === value;
  writer.uint8(isInt32 ? code.INT32 : code.FLOAT64);
  if (isInt32) writer.uint32(value);
  else writer.float64(value);
}
