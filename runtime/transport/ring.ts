/** A ring of slabs in shared memory, with one writer and one reader. Neither ever waits. */
import { type ByteWriter, copyShared } from '../codec/bytes.js';

export interface RingSize {
  /** A power of two. */
  readonly slabs: number;
  readonly slabBytes: number;
}

// Positions count slabs, and wrap around at 2³². The reader's cell has a cache line to itself.
/** Owned by the writer. */
const WRITTEN = 0;
/** Owned by the writer: where it stood at its last cut, and the epoch of that cut. */
const MARKER = 1;
const MARKER_EPOCH = 2;
/** Owned by the writer: 1 while it has batches that did not fit. */
const WRITER_WAITS = 3;
/** Owned by the reader. */
const READ = 16;
/** Owned by the writer: for each slab, its length and then its label. */
const HEADERS = 32;

export class Ring {
  readonly slabBytes: number;
  private readonly slabs: number;
  private readonly cells: Int32Array;
  private readonly data: Buffer;

  static bytesFor(size: RingSize): number {
    return cellBytes(size) + size.slabs * size.slabBytes;
  }

  constructor(memory: SharedArrayBuffer, at: number, size: RingSize) {
    this.slabs = size.slabs;
    this.slabBytes = size.slabBytes;
    this.cells = new Int32Array(memory, at, cellBytes(size) / 4);
    this.data = Buffer.from(memory, at + cellBytes(size), size.slabs * size.slabBytes);
  }

  get writePosition(): number {
    return Atomics.load(this.cells, WRITTEN);
  }

  /** For the reader. */
  get readPosition(): number {
    return this.cells[READ];
  }

  /** For the writer. */
  get hasRoom(): boolean {
    return ((this.cells[WRITTEN] - Atomics.load(this.cells, READ)) | 0) < this.slabs;
  }

  /** For the writer. */
  get isEmpty(): boolean {
    return this.cells[WRITTEN] === Atomics.load(this.cells, READ);
  }

  /** Needs `hasRoom`, and at most `slabBytes`. */
  publish(bytes: Uint8Array, label: number): void {
    const position = this.cells[WRITTEN];
    const slab = position & (this.slabs - 1);
    copyShared(bytes, this.data, slab * this.slabBytes);
    this.cells[HEADERS + 2 * slab] = bytes.length;
    this.cells[HEADERS + 2 * slab + 1] = label;
    Atomics.store(this.cells, WRITTEN, position + 1);
  }

  /** Appends the slab at a published position to `target`, and returns its label. */
  copyOut(position: number, target: ByteWriter): number {
    const slab = position & (this.slabs - 1);
    const start = slab * this.slabBytes;
    const length = this.cells[HEADERS + 2 * slab];
    target.reserve(length);
    copyShared(this.data.subarray(start, start + length), target.bytes, target.at);
    target.at += length;
    return this.cells[HEADERS + 2 * slab + 1];
  }

  /** Gives the oldest slab back. Returns whether to wake the writer: it waits, and half the ring is free. */
  release(): boolean {
    const position = (this.cells[READ] + 1) | 0;
    Atomics.store(this.cells, READ, position);
    return Atomics.load(this.cells, WRITER_WAITS) === 1 && ((this.writePosition - position) | 0) <= this.slabs / 2;
  }

  set writerWaits(waits: boolean) {
    Atomics.store(this.cells, WRITER_WAITS, waits ? 1 : 0);
  }

  /** Says that all slabs so far, and no later ones, were published before the writer's cut for `epoch`. */
  publishMarker(epoch: number): void {
    this.cells[MARKER] = this.cells[WRITTEN];
    Atomics.store(this.cells, MARKER_EPOCH, epoch);
  }

  /** Undefined until the writer has cut. */
  markerOf(epoch: number): number | undefined {
    return Atomics.load(this.cells, MARKER_EPOCH) === epoch ? this.cells[MARKER] : undefined;
  }
}

function cellBytes({ slabs }: RingSize): number {
  return Math.ceil((4 * (HEADERS + 2 * slabs)) / 64) * 64;
}
