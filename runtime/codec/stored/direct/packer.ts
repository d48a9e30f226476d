/**
 * Writes the commonest values in one pass, byte for byte as checking them and calling msgpackr does. It takes trees of
 * plain objects, arrays and primitives that are not large. The tagged one takes dates, maps and sets too.
 */
import type { ByteWriter } from '../../bytes.js';
import { ShapeIndex, Site } from '../../shapes.js';
import { isAwkwardName } from '../storable.js';
import { TAG } from '../tagged.js';
import { Mark, MAX_NUMBER_BYTES, packText, putNumber } from './message-pack.js';
import {
  MAX_DIRECT_BYTES,
  MAX_DIRECT_DEPTH,
  type PackCode,
  packFieldsHead,
  packGenerator,
  packItemsHead,
  type PackSite,
  packTaggedHead,
  type PartPacker,
} from './pack-code.js';

export class Packer implements PartPacker {
  end = 0;
  /** Whether the last run gave up at a part that only the tagged form can hold. */
  needsTags = false;
  private readonly shapes: ShapeIndex<PackCode>;
  /** For values that have no site of their own. */
  private readonly anywhere: PackSite = new Site();

  constructor(readonly isTagged: boolean) {
    this.shapes = new ShapeIndex(packGenerator(this));
  }

  /** Returns false if it declines, and may have written a part. `depth` is how deeply the value is nested already. */
  run(writer: ByteWriter, value: unknown, depth: number, site = this.anywhere): boolean {
    this.end = writer.at + MAX_DIRECT_BYTES;
    this.needsTags = false;
    return this.pack(writer, value, depth, site);
  }

  pack(writer: ByteWriter, value: unknown, depth: number, site = this.anywhere): boolean {
    if (typeof value === 'string') return writer.at + value.length <= this.end && packText(writer, value);
    if (typeof value === 'object' && value !== null) {
      return site.code?.(writer, value, depth) ?? this.packObject(writer, value, depth, site);
    }
    writer.reserve(MAX_NUMBER_BYTES);
    if (typeof value === 'number') writer.at = putNumber(writer.view, writer.at, value);
    else if (typeof value === 'boolean') writer.uint8(value ? Mark.true : Mark.false);
    else if (value === null) writer.uint8(Mark.null);
    else if (value === undefined) {
      writer.view.setInt32(writer.at, Mark.extension, true);
      writer.at += 3;
    } else if (typeof value === 'bigint' && !this.isTagged && value === BigInt.asIntN(64, value)) {
      writer.uint8(Mark.int64);
      writer.view.setBigInt64(writer.at, value);
      writer.at += 8;
    } else return false;
    return true;
  }

  /** For an object that the guess of its site has declined. */
  packObject(writer: ByteWriter, value: object, depth: number, site: PackSite): boolean {
    if (depth >= MAX_DIRECT_DEPTH || writer.at > this.end) return false;
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || (prototype === Array.prototype && Array.isArray(value))) {
      return this.shapes.find(value, site)?.(writer, value, depth) ?? this.packWithoutCode(writer, value, depth + 1);
    }
    if (prototype !== Date.prototype && prototype !== Map.prototype && prototype !== Set.prototype) return false;
    this.needsTags = true;
    if (!this.isTagged) return false;
    if (value instanceof Date) {
      packTaggedHead(writer, TAG.date, 1);
      return this.pack(writer, value.getTime(), depth);
    }
    return this.packCollection(writer, value as Map<unknown, unknown> | Set<unknown>, depth + 1);
  }

  private packWithoutCode(writer: ByteWriter, value: object, depth: number): boolean {
    if (Array.isArray(value)) {
      const { length } = value;
      if (writer.at + length > this.end) return false;
      packItemsHead(writer, length, this.isTagged);
      // Where an index has met arrays of objects, V8 would box all numbers of an array to match.
      for (let index = 0; index < length; index++) if (!this.pack(writer, value.at(index), depth)) return false;
      return true;
    }
    const names = Object.keys(value);
    packFieldsHead(writer, names.length, this.isTagged);
    for (const name of names) {
      if (isAwkwardName(name) || !this.pack(writer, name, depth)) return false;
      if (!this.pack(writer, (value as Record<string, unknown>)[name], depth)) return false;
    }
    return true;
  }

  private packCollection(writer: ByteWriter, value: Map<unknown, unknown> | Set<unknown>, depth: number): boolean {
    const isMap = value instanceof Map;
    // A getter of an entry could change the collection, whose size is written first.
    let left = value.size;
    if (writer.at + left > this.end) return false;
    packTaggedHead(writer, isMap ? TAG.map : TAG.set, isMap ? 2 * left : left);
    for (const [key, item] of value.entries()) {
      if (left-- === 0 || !this.pack(writer, key, depth) || (isMap && !this.pack(writer, item, depth))) return false;
    }
    return left === 0;
  }
}
