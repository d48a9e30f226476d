/** The stored encoding of values: self-contained, and fixed by the format version. See docs/format-values.md. */
import type { Classes } from '../../../actors/app.js';
import { MAX_VALUE_BYTES } from '../../../actors/checks/limits.js';
import { allocate, asBytes, ByteReader, type Bytes, ByteWriter } from '../bytes.js';
import { Site } from '../shapes.js';
import { ClassRegistry } from './classes.js';
import { Copier } from './copier.js';
import type { CopySite } from './copy-code.js';
import { MAX_NUMBER_BYTES } from './direct/message-pack.js';
import type { PackSite } from './direct/pack-code.js';
import { Packer } from './direct/packer.js';
import type { UnpackSite } from './direct/unpack-code.js';
import { UNKNOWN_MARK, Unpacker } from './direct/unpacker.js';
import { privatePackr } from './private-packr.js';
import { salvage, type Salvaged } from './salvage.js';
import {
  HEADER_BYTES,
  MAX_ENTRY_BYTES,
  MAX_PACKED_BYTES,
  MAX_SMALL_BYTES,
  mayBeTooLarge,
  OVER_BUDGET,
  StorableCheck,
  tooLarge,
} from './storable.js';
import { fromTagged, toTagged } from './tagged.js';

const INT32 = 0;
const FLOAT64 = 1;
const PLAIN = 2;
const TAGGED = 3;

/** Where the values of one state come by. */
export class StateSites {
  readonly adopted: CopySite = new Site();
  readonly plain: PackSite = new Site();
  readonly tagged: PackSite = new Site();
  readonly read: UnpackSite = new Site();
}

export class StoredCodec {
  readonly classes: ClassRegistry;
  private readonly storable: StorableCheck;
  private readonly copier: Copier;
  private readonly adopter: Copier;
  private readonly plainPacker = new Packer(false);
  private readonly taggedPacker = new Packer(true);
  private readonly unpacker = new Unpacker();
  /** How many bytes the length of the last object took. A right guess spares moving the next. */
  private lengthBytes = 1;
  private readonly packr = privatePackr({
    useRecords: false,
    mapsAsObjects: true,
    variableMapSize: true,
    copyBuffers: true,
    int64AsType: 'bigint',
  });
  private readonly scratch = new ByteWriter(4096);

  constructor(classes: Classes | ClassRegistry) {
    this.classes = classes instanceof ClassRegistry ? classes : new ClassRegistry(classes);
    this.storable = new StorableCheck(this.classes);
    this.copier = new Copier(this.classes, false);
    this.adopter = new Copier(this.classes, true);
  }

  /** Throws the error that `write` would. */
  check(value: unknown, name: string, maxBytes = MAX_VALUE_BYTES): void {
    const isPlain = this.storable.run(value, name, 0, maxBytes);
    if (this.storable.mayBeTooLarge) this.pack(value, isPlain, name, 0, maxBytes);
  }

  /** Writes nothing if it throws. `name` is what errors call the value, and `depth` how deeply it is nested. */
  write(
    writer: ByteWriter,
    value: unknown,
    name: string,
    depth = 0,
    maxBytes = MAX_VALUE_BYTES,
    sites?: StateSites,
  ): void {
    if (typeof value === 'number') {
      writer.reserve(MAX_NUMBER_BYTES);
      writer.at = putStoredNumber(writer.view, writer.at, value);
      return;
    }
    const { plainPacker, taggedPacker } = this;
    if (this.writeDirectly(plainPacker, writer, value, depth, sites?.plain)) return;
    if (plainPacker.needsTags && this.writeDirectly(taggedPacker, writer, value, depth, sites?.tagged)) return;
    const isPlain = this.storable.run(value, name, depth, maxBytes);
    const packed = this.pack(value, isPlain, name, depth, maxBytes);
    writer.uint8(isPlain ? PLAIN : TAGGED);
    writer.sized(packed);
  }

  read(reader: ByteReader, sites?: StateSites): unknown {
    const form = reader.uint8();
    if (form === INT32) return reader.int32();
    if (form === FLOAT64) return reader.float64();
    const length = reader.varint();
    const start = reader.at;
    let tree: unknown;
    try {
      tree = this.unpacker.unpack(reader, sites?.read);
      if (reader.at !== start + length) throw UNKNOWN_MARK;
    } catch (error) {
      if (error !== UNKNOWN_MARK) throw error;
      tree = this.packr().unpack(reader.bytes, { start, end: start + length });
    }
    reader.at = start + length;
    return form === PLAIN ? tree : fromTagged(tree, this.classes);
  }

  /** Passes over a value, and gives a view of its bytes. */
  skip(reader: ByteReader): Bytes {
    const start = reader.at;
    passValue(reader);
    return reader.bytes.subarray(start, reader.at) as Bytes;
  }

  encode(value: unknown, name: string, maxBytes = MAX_VALUE_BYTES): Uint8Array {
    const { scratch } = this;
    this.write(scratch, value, name, 0, maxBytes);
    const bytes = allocate(scratch.at);
    bytes.set(scratch.written());
    scratch.discard(scratch.at);
    return bytes;
  }

  decode(bytes: Uint8Array): unknown {
    return this.read(new ByteReader().open(asBytes(bytes)));
  }

  /** A deep copy, as it would come back from a checkpoint. The value may have outgrown the limit on size. */
  copy<T>(value: T, name: string): T {
    try {
      return this.copier.run(value, undefined, MAX_ENTRY_BYTES) as T;
    } catch (error) {
      this.check(value, name, MAX_ENTRY_BYTES);
      throw error;
    }
  }

  /** A deep copy of a value that is storable and far within the limit on size. For any other, undefined. */
  copyIfSmall(value: object, site: CopySite): unknown {
    const { copier } = this;
    try {
      const copy = copier.run(value, undefined, MAX_SMALL_BYTES, 0, site);
      return copier.leastBytes > MAX_SMALL_BYTES ? undefined : copy;
    } catch {
      return undefined;
    }
  }

  /** A lower bound of the encoded size of what `copyIfSmall` last gave. */
  get copiedBytes(): number {
    return this.copier.leastBytes;
  }

  /**
   * Checks and copies a value that replaces `old`, so that it shares nothing with any other. Costs by what is new: a
   * part that is `===` the same part of `old` is taken as it is.
   */
  adopt(value: unknown, old: unknown, name: string, sites?: StateSites): unknown {
    const { adopter } = this;
    let copy: unknown;
    try {
      copy = adopter.run(value, old, MAX_PACKED_BYTES, 0, sites?.adopted);
    } catch {
      this.check(value, name);
      // So it was `old` that could not be read.
      return adopter.run(value, undefined, MAX_PACKED_BYTES);
    }
    if (mayBeTooLarge(adopter.leastBytes)) this.check(copy, name);
    return copy;
  }

  /** What can be stored of a value that is in state: `write` is sure to take it. It does not change the value. */
  salvage(value: unknown, name: string): Salvaged {
    return salvage(value, name, this.classes, (part) => {
      this.pack(part, this.storable.run(part, name, 0, MAX_ENTRY_BYTES), name, 0, MAX_ENTRY_BYTES);
    });
  }

  /** Returns false, having written nothing, if the packer declines. */
  private writeDirectly(packer: Packer, writer: ByteWriter, value: unknown, depth: number, site?: PackSite): boolean {
    const start = writer.at;
    const isObject = typeof value === 'object';
    const lengthBytes = isObject ? this.lengthBytes : 1;
    let isPacked = false;
    try {
      writer.reserve(1 + lengthBytes);
      writer.bytes[start] = packer.isTagged ? TAGGED : PLAIN;
      writer.at = start + 1 + lengthBytes;
      isPacked = packer.run(writer, value, depth, site);
    } finally {
      if (!isPacked) writer.at = start;
    }
    if (!isPacked) return false;
    const taken = writer.fillInLength(start + 1, lengthBytes);
    if (isObject) this.lengthBytes = taken;
    return true;
  }

  /** A view of msgpackr's own buffer, valid until the next call. */
  private pack(value: unknown, isPlain: boolean, name: string, depth: number, maxBytes: number): Buffer {
    const storable = this.storable.hasErrors ? this.withCleanErrors(value, name, depth, maxBytes) : value;
    const packed = this.packr().pack(isPlain ? storable : toTagged(storable, this.classes));
    if (packed.length > maxBytes + HEADER_BYTES) throw tooLarge(name);
    return packed;
  }

  private withCleanErrors(value: unknown, name: string, depth: number, maxBytes: number): unknown {
    try {
      return this.copier.run(value, undefined, maxBytes, depth);
    } catch (error) {
      throw error === OVER_BUDGET ? tooLarge(name) : error;
    }
  }
}

/** There must be room for `MAX_NUMBER_BYTES`. Returns where it ends. */
export function putStoredNumber(view: DataView, at: number, value: number): number {
  const isInt32 = (value | 0) === value;
  view.setUint8(at, isInt32 ? INT32 : FLOAT64);
  if (isInt32) view.setInt32(at + 1, value, true);
  else view.setFloat64(at + 1, value, true);
  return at + (isInt32 ? 5 : 9);
}

/** Passes over a value. */
export function passValue(reader: ByteReader): void {
  const form = reader.uint8();
  const length = form === INT32 ? 4 : form === FLOAT64 ? 8 : reader.varint();
  reader.at += length;
}
