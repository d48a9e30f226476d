/**
 * Values on their way between threads. Primitives, dates, arrays and plain objects of a known shape are written directly, and
 * all else in the stored encoding. This form never reaches a disk, so it is free to change.
 */
import * as code from './shape-code.js';
import { isKeyloomError } from '../../../actors/checks/errors.js';
import { MAX_VALUE_BYTES } from '../../../actors/checks/limits.js';
import { ByteReader, ByteWriter } from '../bytes.js';
import { ShapeIndex, Site } from '../shapes.js';
import { MAX_SMALL_BYTES, OVER_BUDGET } from '../stored/storable.js';
import type { StoredCodec } from '../stored/stored-codec.js';
import { ShapeRegistry } from './shape-registry.js';
import { MAX_SHORT_CHARS, ShortTexts, writeShortText } from './short-texts.js';

export class WireCodec implements code.FieldCodec {
  readonly shortTexts = new ShortTexts();
  /** About how large the last value of `copy` would be as bytes. */
  copiedBytes = 0;
  readonly decoders: (code.ShapeDecoder | undefined)[] = [];
  end = 0;
  private readonly registry: ShapeRegistry;
  private readonly shapes: ShapeIndex<code.ShapeEncoder>;
  private readonly scratch = new ByteWriter(256);
  /** For the items of arrays that have no code. */
  private readonly anywhere: code.EncoderSite = new Site();

  constructor(
    readonly stored: StoredCodec,
    shapeMemory: SharedArrayBuffer,
  ) {
    this.registry = new ShapeRegistry(shapeMemory);
    this.shapes = new ShapeIndex({
      // So that one-offs use up no ids.
      sightings: 2,
      forFields: (names) => {
        const id = this.registry.register(names);
        return id < 0 ? undefined : code.generateEncoder(id, names, this);
      },
      forItems: (serial) => code.generateItemsEncoder(serial, this),
    });
  }

  /** `key` is that of the frame, and `name` is what errors call the value. A throw leaves part of it written. */
  write(writer: ByteWriter, value: unknown, site: code.ShapeSite, key: string | undefined, name: string): void {
    const start = writer.at;
    this.end = start + MAX_VALUE_BYTES;
    try {
      if (typeof value !== 'object' || value === null || site.code?.(writer, value, key, 0) === undefined) {
        this.writeValue(writer, value, site, key, 0);
      }
      if (writer.at - start <= MAX_VALUE_BYTES + 16) return;
    } catch (error) {
      if (error !== OVER_BUDGET && !isKeyloomError(error)) throw error;
    }
    // The stored encoding of the whole gives an error its full path, and may be small enough where this one is not.
    writer.at = start;
    writer.uint8(code.STORED);
    this.stored.write(writer, value, name);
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

  /** An object that comes here has been declined by the guess of its site. */
  writeValue(writer: ByteWriter, value: unknown, site: code.EncoderSite, key: string | undefined, depth: number): void {
    if (typeof value === 'string') this.writeText(writer, value);
    else if (typeof value === 'number') writeNumber(writer, value);
    else if (typeof value === 'boolean') writer.uint8(value ? code.TRUE : code.FALSE);
    else if (value === undefined) writer.uint8(code.UNDEFINED);
    else if (value === null) writer.uint8(code.NULL);
    else if (typeof value === 'bigint' && value === BigInt.asIntN(64, value)) writeInt64(writer, value);
    else if (typeof value !== 'object' || !this.writeDirectly(writer, value, site, key, depth)) {
      this.writeStored(writer, value, depth);
    }
  }

  writeText(writer: ByteWriter, text: string): void {
    const { length } = text;
    if (writer.at > this.end) throw OVER_BUDGET;
    if (length <= MAX_SHORT_CHARS && writeShortText(writer, code.SHORT_LATIN1, text)) return;
    if (length > MAX_VALUE_BYTES / 64) return this.writeStored(writer, text, 0);
    writer.reserve(5 + 3 * length);
    const { view, at } = writer;
    const written = writer.bytes.utf8Write(text, at + 5, 3 * length);
    if (written !== length && !text.isWellFormed()) return this.writeStored(writer, text, 0);
    view.setUint8(at, written === length ? code.ASCII : code.UTF8);
    view.setInt32(at + 1, written, true);
    writer.at = at + 5 + written;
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

  readUnshaped(reader: code.WireReader): unknown {
    const tag = reader.uint8();
    switch (tag) {
      case code.SHORT_LATIN1:
        return this.shortTexts.read(reader);
      case code.INT32:
        return reader.int32();
      case code.FLOAT64:
        return reader.float64();
      case code.ASCII:
      case code.UTF8: {
        // One call for all texts of a batch would be quicker, but then each would keep the whole batch alive.
        const length = reader.int32();
        const { bytes, at } = reader;
        reader.at = at + length;
        return tag === code.ASCII ? bytes.latin1Slice(at, at + length) : bytes.utf8Slice(at, at + length);
      }
      case code.ARRAY: {
        const items = new Array<unknown>(reader.varint());
        for (let index = 0; index < items.length; index++) items[index] = this.read(reader);
        return items;
      }
      case code.INT32S:
        return readInt32s(reader);
      case code.FLOAT64S:
        return readFloat64s(reader);
      case code.DATE:
        return new Date(reader.float64());
      case code.INT64:
        reader.at += 8;
        return reader.view.getBigInt64(reader.at - 8, true);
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

  addDecoder(reader: code.WireReader): code.ShapeDecoder {
    const id = reader.view.getUint16(reader.at + 1, true);
    return (this.decoders[id] = code.generateDecoder(this.registry.namesOf(id), this, reader));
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
    site: code.EncoderSite,
    key: string | undefined,
    depth: number,
  ): boolean {
    if (depth >= code.MAX_DIRECT_DEPTH || writer.at > this.end) return false;
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Date.prototype) {
      writer.uint8(code.DATE);
      writer.float64((value as Date).getTime());
      return true;
    }
    if (prototype !== Object.prototype && prototype !== Array.prototype) return false;
    if (this.shapes.find(value, site)?.(writer, value, key, depth)) return true;
    if (!Array.isArray(value) || value.length > code.MAX_DIRECT_ITEMS) return false;
    const { length } = value;
    writer.uint8(code.ARRAY);
    writer.varint(length);
    for (let index = 0; index < length; index++)
      this.writeValue(writer, value.at(index), this.anywhere, key, depth + 1);
    return true;
  }

  private writeStored(writer: ByteWriter, value: unknown, depth: number): void {
    if (writer.at > this.end) throw OVER_BUDGET;
    writer.uint8(code.STORED);
    this.stored.write(writer, value, 'value', depth);
  }
}

class KeylessReader extends ByteReader implements code.WireReader {
  key(): string {
    return '';
  }
}

function writeNumber(writer: ByteWriter, value: number): void {
  const isInt32 = (value | 0) === value;
  writer.uint8(isInt32 ? code.INT32 : code.FLOAT64);
  if (isInt32) writer.uint32(value);
  else writer.float64(value);
}

function writeInt64(writer: ByteWriter, value: bigint): void {
  writer.uint8(code.INT64);
  writer.reserve(8);
  writer.view.setBigInt64(writer.at, value, true);
  writer.at += 8;
}

// Each kind of array is made in a place of its own, from which V8 learns what it holds. None has spare room.
function readInt32s(reader: ByteReader): number[] {
  const items = new Array<number>(reader.varint());
  for (let index = 0; index < items.length; index++) items[index] = reader.int32();
  return items;
}

function readFloat64s(reader: ByteReader): number[] {
  const items = new Array<number>(reader.varint());
  for (let index = 0; index < items.length; index++) items[index] = reader.float64();
  return items;
}
