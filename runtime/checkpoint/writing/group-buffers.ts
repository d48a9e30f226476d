/** Collects the records of keys in one buffer per key group, and appends each to the log as a chunk when it is full. */
import { ByteWriter, MAX_VARINT_BYTES, putVarint } from '../../codec/bytes.js';
import { groupOf } from '../../codec/key.js';
import type { StoredKey } from '../../state/keys/key-table.js';
import { Op, type RecordTarget } from '../../state/records/record-writer.js';
import { ChunkKind, encodeChunk } from '../log/chunk.js';
import type { RecordObserver } from '../log/records.js';
import type { SegmentLog } from '../log/segment-log.js';

/** All buffers of a thread together stay near this size. */
const BUFFERED_BYTES = 2 ** 21;

export class GroupBuffers implements RecordTarget {
  writer = new ByteWriter(0);
  /** All that was written so far, not counting the open record. */
  bytes = 0;
  private readonly writers = new Map<number, ByteWriter>();
  private readonly byGroup: (ByteWriter | undefined)[];
  /** By group: how many of the buffered bytes are each actor's. */
  private readonly shares: (number[] | undefined)[];
  private readonly chunkBytes: number;
  private group = 0;
  private actor = 0;
  private hash = 0;
  /** Where the open record starts, and where its operations do. */
  private start = 0;
  private opsStart = 0;

  constructor(
    private readonly log: SegmentLog,
    private readonly keyGroups: number,
    ownGroups: number,
    private readonly actors: number,
    private readonly observer: RecordObserver,
  ) {
    this.shares = new Array<number[] | undefined>(keyGroups).fill(undefined);
    this.byGroup = new Array<ByteWriter | undefined>(keyGroups).fill(undefined);
    this.chunkBytes = Math.min(2 ** 16, Math.ceil(BUFFERED_BYTES / ownGroups));
  }

  /** `actor` is its place in the catalog. */
  begin(actor: number, key: StoredKey): void {
    const group = (this.group = groupOf(key.hash, this.keyGroups));
    const writer = (this.writer = this.byGroup[group] ??= new ByteWriter(this.chunkBytes + 256));
    if (writer.at === 0) this.writers.set(group, writer);
    this.actor = actor;
    this.hash = key.hash;
    this.start = writer.at;
    const { view: keyView, keyAt, keyLength } = key;
    writer.reserve(2 * MAX_VARINT_BYTES + keyLength + 3);
    const { view } = writer;
    const at = putVarint(view, putVarint(view, writer.at, actor), keyLength);
    // Keys are padded, so they can be copied by the word.
    for (let offset = 0; offset < keyLength; offset += 4) {
      view.setInt32(at + offset, keyView.getInt32(keyAt + offset, true), true);
    }
    this.opsStart = writer.at = at + keyLength;
  }

  end(): void {
    const { writer, actor, start } = this;
    writer.uint8(Op.end);
    this.bytes += writer.at - start;
    (this.shares[this.group] ??= new Array<number>(this.actors).fill(0))[actor] += writer.at - start;
    this.observer.see(actor, this.hash, writer.bytes, start, this.opsStart, writer.at);
    if (writer.at >= this.chunkBytes) this.flushGroup(this.group, writer);
  }

  /** Drops the open record, or what is left of it if it was split. */
  abandon(): void {
    this.writer.at = this.start;
  }

  breathe(): void {
    const { writer } = this;
    if (writer.at - this.start < 2 ** 16) return;
    const header = Buffer.from(writer.bytes.subarray(this.start, this.opsStart));
    this.end();
    this.writers.set(this.group, writer);
    this.start = 0;
    writer.raw(header);
    this.opsStart = writer.at;
  }

  flush(): void {
    for (const [group, writer] of this.writers) this.flushGroup(group, writer);
  }

  private flushGroup(group: number, writer: ByteWriter): void {
    if (writer.at > 0) this.log.append(encodeChunk(ChunkKind.state, writer.written(), group), this.shares[group]);
    this.shares[group] = undefined;
    writer.discard(writer.at);
    this.writers.delete(group);
  }
}
