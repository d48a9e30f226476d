/** The receiving end of a ring. It puts slabs together into batches, and records those in flight at a cut. */
import { type Bytes, ByteWriter } from '../codec/bytes.js';
import { ALL_CAUSES, type Causes } from './causes.js';
import type { Doorbell } from './doorbell.js';
import type { Frame } from './frame.js';
import { CONTINUED } from './outbox.js';
import type { Ring } from './ring.js';

export class Inbox {
  /** How many batches were taken so far. */
  batches = 0;
  private readonly batch: ByteWriter;
  private isPartial = false;
  /** The write position at the last `look`. Nothing past it is read. */
  private limit = 0;
  private recording: { readonly epoch: number; readonly batches: Bytes[] } | undefined = undefined;

  constructor(
    private readonly ring: Ring,
    private readonly senderBell: Doorbell,
  ) {
    this.batch = new ByteWriter(ring.slabBytes);
  }

  /**
   * Whether there are slabs to take. A thread must check for a new epoch between this and `take`. A slab sent after
   * the sender's cut was published after the epoch was raised, so the thread then cuts before it reads that slab.
   */
  look(): boolean {
    this.limit = this.ring.writePosition;
    return this.limit !== this.ring.readPosition;
  }

  /** As `look`, for a thread that has yet to cut for `epoch`. It sees only slabs from before the sender's cut. */
  lookBefore(epoch: number): boolean {
    // In this order: if there is no marker afterwards, nothing that was written is from after the cut.
    const written = this.ring.writePosition;
    this.limit = this.ring.markerOf(epoch) ?? written;
    return this.limit !== this.ring.readPosition;
  }

  /** Opens `frame` on the next batch, which stays valid until the next call. Returns its causes, or 0 if none is whole. */
  take(frame: Frame): Causes {
    const { ring, batch } = this;
    // If there is no marker yet, all that `look` saw is from before the sender's cut.
    this.seekMarker();
    if (!this.isPartial) batch.discard(batch.at);
    while (ring.readPosition !== this.limit) {
      const label = ring.copyOut(ring.readPosition, batch);
      if (ring.release()) this.senderBell.ring();
      this.isPartial = (label & CONTINUED) !== 0;
      if (this.isPartial) continue;
      this.batches++;
      this.recording?.batches.push(Buffer.from(batch.written()) as Bytes);
      frame.open(batch.bytes, batch.at);
      return label & ALL_CAUSES;
    }
    return 0;
  }

  /** From now until the sender's marker, adds a copy of each batch to `batches`. */
  record(epoch: number, batches: Bytes[]): void {
    this.recording = { epoch, batches };
  }

  /**
   * Whether the recording is complete. Once the marker is there, the batches before it are copied without being taken,
   * so a backlog does not delay it. A batch that straddles the marker is recorded by its sender.
   */
  seekMarker(): boolean {
    const { recording, ring } = this;
    if (!recording) return true;
    const marker = ring.markerOf(recording.epoch);
    if (marker === undefined) return false;
    let copy: ByteWriter | undefined;
    for (let position = ring.readPosition; position !== marker; position = (position + 1) | 0) {
      copy ??= new ByteWriter(0);
      if (position === ring.readPosition && this.isPartial) copy.raw(this.batch.written());
      if (ring.copyOut(position, copy) & CONTINUED) continue;
      recording.batches.push(copy.written());
      copy = undefined;
    }
    this.recording = undefined;
    return true;
  }
}
