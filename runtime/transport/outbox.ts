/**
 * The sending end of a ring. Frames are written to a private buffer, where one that fails halfway does no harm, and
 * are sealed into batches of whole frames. A batch that finds the ring full waits in the spill queue.
 */
import { allocate, type Bytes, ByteWriter } from '../codec/bytes.js';
import { ANY, type Causes, type Credits } from './causes.js';
import type { Doorbell } from './doorbell.js';
import { Queue } from './queue.js';
import type { Ring } from './ring.js';

/** In a slab's label, beside the causes: the batch goes on in the next slab. */
export const CONTINUED = 0x100;

/** More than wait at one time while a sender heeds backpressure. */
const MAX_SPARE_SLABS = 8;

interface Spilled {
  readonly bytes: Bytes;
  readonly causes: Causes;
  length: number;
  /** How much of it the ring has taken. */
  published: number;
  /** Whether a cut has a view of it. */
  isLent: boolean;
}

export interface OutboxObserver {
  /** The spill queue grew or shrank. `batch` is the one that did, and begins with the same frame each time. */
  onSpill(bytes: number, batch: Bytes, to: number): void;
  /** `batch` is valid only during the call. */
  onSeal?(batch: Bytes, to: number): void;
}

export class Outbox {
  readonly writer: ByteWriter;
  causes: Causes = ANY;
  /** How many batches the receiver will get from what is sealed so far. */
  batches = 0;
  spilledBytes = 0;
  /** The end of the last committed frame. */
  private committed = 0;
  private readonly slabBytes: number;
  private readonly spill = new Queue<Spilled>();
  /** Under backpressure every batch spills, and a new buffer for each would set off one full collection after another. */
  private readonly spare: Bytes[] = [];

  constructor(
    private readonly to: number,
    private readonly ring: Ring,
    private readonly bell: Doorbell,
    private readonly credits: Credits,
    private readonly observer: OutboxObserver,
  ) {
    this.slabBytes = ring.slabBytes;
    this.writer = new ByteWriter(ring.slabBytes + Math.min(ring.slabBytes, 4096));
  }

  /** Whether the receiver has taken all that was written. It may still be handling the last batch. */
  get isTaken(): boolean {
    return this.writer.at === 0 && this.spill.length === 0 && this.ring.isEmpty;
  }

  /** Makes the frames written so far final. */
  commit(): void {
    if (this.writer.at > this.slabBytes) this.sealFullSlabs();
    this.committed = this.writer.at;
  }

  /** Hands on all committed frames. There must be no others. */
  seal(): void {
    if (this.committed === 0) return;
    this.dispatch(0, this.committed);
    this.writer.discard(this.committed);
    this.committed = 0;
  }

  /** Moves spilled batches into the ring as far as it has room. Returns whether any moved. */
  pump(): boolean {
    const { spill, ring } = this;
    if (spill.length === 0) return false;
    let hasMoved = false;
    for (let batch = spill.first; batch && ring.hasRoom; batch = spill.first) {
      const start = batch.published;
      batch.published = Math.min(batch.length, start + this.slabBytes);
      const isLast = batch.published === batch.length;
      ring.publish(batch.bytes.subarray(start, batch.published), batch.causes | (isLast ? 0 : CONTINUED));
      this.countSpill(start - batch.published, batch);
      hasMoved = true;
      if (isLast) this.recycle(spill.shift()!);
    }
    if (!hasMoved) return false;
    if (spill.length === 0) ring.writerWaits = false;
    this.bell.ring();
    return true;
  }

  /** Publishes the marker, and returns the batches that are not wholly before it. */
  cut(epoch: number): Bytes[] {
    this.seal();
    this.ring.publishMarker(epoch);
    this.bell.ring();
    const batches = this.spill.toArray();
    for (const batch of batches) batch.isLent = true;
    // Later frames may be appended to the last batch, but these views end before them.
    return batches.map(({ bytes, length }) => bytes.subarray(0, length) as Bytes);
  }

  /** Seals batches of at most a slab each, or of one larger frame, until less than a slab is left. */
  private sealFullSlabs(): void {
    const { view, at: end } = this.writer;
    let start = 0;
    let next = this.committed;
    while (end - start > this.slabBytes) {
      while (next === start || next + view.getInt32(next, true) - start <= this.slabBytes) {
        next += view.getInt32(next, true);
        if (next === end) break;
      }
      this.dispatch(start, next);
      start = next;
    }
    this.writer.discard(start);
  }

  private dispatch(start: number, end: number): void {
    const { ring, spill, causes } = this;
    const batch = this.writer.bytes.subarray(start, end) as Bytes;
    this.observer.onSeal?.(batch, this.to);

    // Small batches that wait are joined, so that a slow receiver gets full slabs.
    const { last } = spill;
    if (last?.causes === causes && last.published === 0 && last.length + batch.length <= last.bytes.length) {
      last.bytes.set(batch, last.length);
      last.length += batch.length;
      return this.countSpill(batch.length, last);
    }
    this.credits.take(causes);
    this.batches++;
    if (spill.length === 0 && batch.length <= this.slabBytes && ring.hasRoom) {
      ring.publish(batch, causes);
      return this.bell.ring();
    }
    const isSlab = batch.length <= this.slabBytes && (!last || last.causes === causes);
    const bytes = isSlab ? (this.spare.pop() ?? allocate(this.slabBytes)) : allocate(batch.length);
    bytes.set(batch);
    spill.push({ bytes, causes, length: batch.length, published: 0, isLent: false });
    this.countSpill(batch.length, spill.last!);
    // Set before the pump looks for room, so that a reader that makes room just now cannot miss it.
    ring.writerWaits = true;
    this.pump();
  }

  private recycle({ bytes, isLent }: Spilled): void {
    if (!isLent && bytes.length === this.slabBytes && this.spare.length < MAX_SPARE_SLABS) this.spare.push(bytes);
  }

  private countSpill(bytes: number, batch: Spilled): void {
    this.spilledBytes += bytes;
    this.observer.onSpill(bytes, batch.bytes, this.to);
  }
}
