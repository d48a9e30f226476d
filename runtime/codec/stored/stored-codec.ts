/** The stored encoding of values: self-contained, and fixed by the format version. See docs/format.md. */
import { Packr } from 'msgpackr';
import type { Classes } from '../../../actors/app.js';
import { MAX_VALUE_BYTES } from '../../../actors/checks/limits.js';
import { allocate, asBytes, ByteReader, type Bytes, ByteWriter } from '../bytes.js';
import { ClassRegistry } from './classes.js';
import { packPlain } from './plain-pack.js';
import { StorableCheck, tooLarge } from './storable.js';
import { fromTagged, toTagged } from './tagged.js';

const INT32 = 0;
const FLOAT64 = 1;
const PLAIN = 2;
const TAGGED = 3;
/** Leaves room for the header of a buffer or a string of exactly the limit. */
const MAX_PACKED_BYTES = MAX_VALUE_BYTES + 8;

export class StoredCodec {
  readonly classes: ClassRegistry;
  private readonly storable: StorableCheck;
  private readonly packr = new Packr({
    useRecords: false,
    mapsAsObjects: true,
    variableMapSize: true,
    copyBuffers: true,
    int64AsType: 'bigint',
  });
  private readonly scratch = new ByteWriter(4096);

  constructor(classes: Classes) {
    this.classes = new ClassRegistry(classes);
    this.storable = new StorableCheck(this.classes);
  }

  /** Throws the error that `write` would. */
  check(value: unknown, name: string): void {
    const isPlain = this.storable.run(value, name);
    if (this.storable.mayBeTooLarge) this.pack(value, isPlain, name, MAX_PACKED_BYTES);
  }

  /** Writes nothing if it throws. `name` is what errors call the value, and `depth` how deeply it is nested. */
  write(writer: ByteWriter, value: unknown, name: string, depth = 0, maxBytes = MAX_PACKED_BYTES): void {
    if (typeof value === 'number') return this.writeNumber(writer, value);
    if (this.writePlain(writer, value, depth)) return;
    const isPlain = this.storable.run(value, name, depth);
    const packed = this.pack(value, isPlain, name, maxBytes);
    writer.uint8(isPlain ? PLAIN : TAGGED);
    writer.sized(packed);
  }

  writeNumber(writer: ByteWriter, value: number): void {
    writer.reserve(9);
    const { view, at } = writer;
    if ((value | 0) === value) {
      view.setUint8(at, INT32);
      view.setInt32(at + 1, value, true);
      writer.at = at + 5;
    } else {
      view.setUint8(at, FLOAT64);
      view.setFloat64(at + 1, value, true);
      writer.at = at + 9;
    }
  }

  read(reader: ByteReader): unknown {
    const form = reader.uint8();
    if (form === INT32) return reader.int32();
    if (form === FLOAT64) return reader.float64();
    const length = reader.varint();
    const start = reader.at;
    reader.at += length;
    const tree: unknown = this.packr.unpack(reader.bytes, { start, end: start + length });
    return form === PLAIN ? tree : fromTagged(tree, this.classes);
  }

  /** Passes over a value, and gives a view of its bytes. */
  skip(reader: ByteReader): Bytes {
    const start = reader.at;
    const form = reader.uint8();
    const length = form === INT32 ? 4 : form === FLOAT64 ? 8 : reader.varint();
    reader.at += length;
    return reader.bytes.subarray(start, reader.at) as Bytes;
  }

  encode(value: unknown, name: string): Uint8Array {
    const { scratch } = this;
    this.write(scratch, value, name);
    const bytes = allocate(scratch.at);
    bytes.set(scratch.written());
    scratch.discard(scratch.at);
    return bytes;
  }

  decode(bytes: Uint8Array): unknown {
    return this.read(new ByteReader().open(asBytes(bytes)));
  }

  /** A deep copy, as it would come back from a checkpoint. */
  copy<T>(value: T, name: string): T {
    if (typeof value === 'object' && value !== null) return this.decode(this.encode(value, name)) as T;
    this.check(value, name);
    return value;
  }

  /** The quick way for small plain values. Returns false, having written nothing, for any other. */
  private writePlain(writer: ByteWriter, value: unknown, depth: number): boolean {
    const start = writer.at;
    let isPacked = false;
    try {
      writer.uint8(PLAIN);
      writer.uint8(0);
      isPacked = packPlain(writer, value, depth);
    } finally {
      if (isPacked) writer.fillInLength(start + 1);
      else writer.at = start;
    }
    return isPacked;
  }

  /** A view of msgpackr's own buffer, valid until the next call. */
  private pack(value: unknown, isPlain: boolean, name: string, maxBytes: number): Buffer {
    const packed = this.packr.pack(isPlain ? value : toTagged(value, this.classes));
    if (packed.length > maxBytes) throw tooLarge(name);
    return packed;
  }
}
