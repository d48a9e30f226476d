/**
 * Reads the MessagePack of stored values, as msgpackr does. Objects of a known shape come from a literal, so they take
 * no more memory than those that turns make, and V8 takes them for the same kind.
 */
import type { ByteReader } from '../../bytes.js';
import { readLatin1 } from '../../latin1.js';
import { ShapeIndex, Site } from '../../shapes.js';
import { Mark } from './message-pack.js';
import { type Fields, generateUnpack, type PartUnpacker, type UnpackCode, type UnpackSite } from './unpack-code.js';

/** Thrown at a mark that no stored value has today. msgpackr knows them all. */
export const UNKNOWN_MARK = new Error('The mark is left to msgpackr.');
const MAX_SCANNED_BYTES = 32;

export class Unpacker implements PartUnpacker {
  private readonly shapes = new ShapeIndex<UnpackCode>({
    sightings: 8,
    forFields: (names) => generateUnpack(names, this),
  });
  /** For values that have no site of their own. */
  private readonly anywhere: UnpackSite = new Site();
  /** The last object that was finished without code. */
  private unshaped: Fields | undefined = undefined;

  unpack(reader: ByteReader, site = this.anywhere): unknown {
    const { view, at } = reader;
    const mark = view.getUint8(at);
    reader.at = at + 1;
    if (mark < Mark.tinyMap) return mark;
    if (mark < Mark.tinyArray) return this.unpackFields(reader, mark - Mark.tinyMap, site);
    if (mark < Mark.tinyText) return this.unpackItems(reader, mark - Mark.tinyArray, site);
    if (mark < Mark.null) return unpackText(reader, mark - Mark.tinyText);
    if (mark >= Mark.tinyNegative) return mark - 0x100;
    switch (mark) {
      case Mark.null:
        return null;
      case Mark.false:
      case Mark.true:
        return mark === Mark.true;
      case Mark.float64:
        reader.at += 8;
        return view.getFloat64(at + 1);
      case Mark.uint8:
      case Mark.uint16:
      case Mark.uint32:
        return readUnsigned(reader, mark - Mark.uint8);
      case Mark.int8:
      case Mark.int16:
      case Mark.int32: {
        const unused = 32 - (8 << (mark - Mark.int8));
        return (readUnsigned(reader, mark - Mark.int8) << unused) >> unused;
      }
      case Mark.int64:
        reader.at += 8;
        return view.getBigInt64(at + 1);
      case Mark.text8:
      case Mark.text16:
      case Mark.text32:
        return unpackText(reader, readUnsigned(reader, mark - Mark.text8));
      case Mark.bytes8:
      case Mark.bytes16:
      case Mark.bytes32: {
        const length = readUnsigned(reader, mark - Mark.bytes8);
        return Uint8Array.prototype.slice.call(reader.bytes, reader.at, (reader.at += length));
      }
      case Mark.array16:
      case Mark.array32:
        return this.unpackItems(reader, readUnsigned(reader, 1 + mark - Mark.array16), site);
      case Mark.map16:
      case Mark.map32:
        return this.unpackFields(reader, readUnsigned(reader, 1 + mark - Mark.map16), site);
      default:
        if (mark === Mark.extension && readUnsigned(reader, 1) === 0) return undefined;
        throw UNKNOWN_MARK;
    }
  }

  unpackRest(reader: ByteReader, fields: Fields, count: number): Fields {
    for (let left = count; left > 0; left--) {
      const name = this.unpack(reader);
      if (typeof name !== 'string' || name === '__proto__') throw UNKNOWN_MARK;
      fields[name] = this.unpack(reader);
    }
    return (this.unshaped = fields);
  }

  private unpackFields(reader: ByteReader, size: number, site: UnpackSite): Fields {
    const fields = site.code?.(reader, size) ?? this.unpackRest(reader, {}, size);
    if (fields === this.unshaped) {
      this.unshaped = undefined;
      this.shapes.find(fields, site);
    }
    return fields;
  }

  /** Numbers have an array of their own, from which V8 learns to leave them unboxed. */
  private unpackItems(reader: ByteReader, length: number, site: UnpackSite): unknown[] {
    if (length === 0) return [];
    const first = this.unpack(reader, site);
    if (typeof first === 'number') return this.unpackNumbers(reader, length, first, site);
    const items = new Array<unknown>(length);
    items[0] = first;
    for (let index = 1; index < length; index++) items[index] = this.unpack(reader, site);
    return items;
  }

  private unpackNumbers(reader: ByteReader, length: number, first: number, site: UnpackSite): unknown[] {
    const numbers = new Array<number>(length);
    numbers[0] = first;
    for (let index = 1; index < length; index++) {
      const item = this.unpack(reader, site);
      if (typeof item === 'number') numbers[index] = item;
      else {
        const items = new Array<unknown>(length);
        for (let at = 0; at < length; at++)
          items[at] = at < index ? numbers.at(at) : at === index ? item : this.unpack(reader, site);
        return items;
      }
    }
    return numbers;
  }
}

/** Of 8, 16 or 32 bits, for a `width` of 0, 1 or 2. */
function readUnsigned(reader: ByteReader, width: number): number {
  const { view, at } = reader;
  reader.at = at + (1 << width);
  return width === 0 ? view.getUint8(at) : width === 1 ? view.getUint16(at) : view.getUint32(at);
}

function unpackText(reader: ByteReader, size: number): string {
  const { bytes, at } = reader;
  reader.at = at + size;
  let seen = size > MAX_SCANNED_BYTES ? 0x80 : 0;
  for (let offset = 0; offset < size && seen < 0x80; offset++) seen |= bytes[at + offset];
  return seen < 0x80 ? readLatin1(bytes, at, size) : bytes.utf8Slice(at, at + size);
}
