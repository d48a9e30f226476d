/** A segment of state chunks, written in bounded memory from records that come in no order of groups. */
import type { Folder } from '../../checkpoint/folder/folder.js';
import { ChunkKind, encodeChunk } from '../../checkpoint/log/chunk.js';
import type { Extent } from '../../checkpoint/log/format.js';
import { SegmentLog } from '../../checkpoint/log/segment-log.js';
import { ByteWriter } from '../../codec/bytes.js';
import type { GroupRange } from '../../codec/key.js';

/** The buffers of all groups, over all segments, stay near this size. */
const BUFFERED_BYTES = 2 ** 22;

export class GroupedLog {
  readonly log: SegmentLog;
  private readonly buffers = new Map<number, ByteWriter>();
  private readonly chunkBytes: number;

  /** `groups` are its own, out of `allGroups`. */
  constructor(
    folder: Folder,
    readonly file: string,
    readonly groups: GroupRange,
    allGroups: number,
  ) {
    this.log = new SegmentLog(folder, () => file, groups);
    this.chunkBytes = Math.min(2 ** 16, Math.ceil(BUFFERED_BYTES / allGroups));
  }

  add(group: number, record: Uint8Array): void {
    const buffer = this.buffers.get(group) ?? this.buffers.set(group, new ByteWriter(this.chunkBytes)).get(group)!;
    if (buffer.at + record.length > this.chunkBytes) this.flush(group, buffer);
    buffer.raw(record);
    if (buffer.at >= this.chunkBytes) this.flush(group, buffer);
  }

  /** Resolves once all records are durable. */
  finish(): Promise<Extent[]> {
    for (const [group, buffer] of this.buffers) this.flush(group, buffer);
    return this.log.sync();
  }

  private flush(group: number, buffer: ByteWriter): void {
    if (buffer.at > 0) this.log.append(encodeChunk(ChunkKind.state, buffer.written(), group));
    buffer.discard(buffer.at);
  }
}
