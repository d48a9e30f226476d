/** Finds the chunks of each key group in a thread's log, where those of all groups are mixed. */
import { ChunkKind, readChunks } from '../checkpoint/log/chunk.js';
import type { Folder } from '../checkpoint/folder/folder.js';
import type { Extent } from '../checkpoint/log/format.js';
import type { Bytes } from '../codec/bytes.js';
import type { GroupRange } from '../codec/key.js';

export class ChunkIndex {
  /** It covers the groups up to here. The rest need another index, and so another reading of the log. */
  to: number;
  /** By group: the extent, start and end of each run of its chunks. */
  private readonly runs = new Map<number, number[]>();
  private size = 0;

  /** It reads all of `extents`. Unless it is down to one group, it holds no more than `maxRuns`. */
  constructor(
    private readonly folder: Folder,
    private readonly extents: readonly Extent[],
    { from, to }: GroupRange,
    maxRuns: number,
  ) {
    this.to = to;
    extents.forEach((extent, place) => {
      if (extent.to <= from || extent.from >= this.to) return;
      let at = extent.start;
      for (const { kind, group, bytes } of readChunks(folder, extent)) {
        const counts = group >= Math.max(from, extent.from) && group < Math.min(this.to, extent.to);
        if (kind === ChunkKind.state && counts) this.add(group, place, at, at + bytes.length);
        at += bytes.length;
        while (this.size > maxRuns && this.to > from + 1) this.drop(--this.to);
      }
    });
  }

  /** In the order in which they apply. */
  *payloadsOf(group: number): Iterable<Bytes> {
    const runs = this.runs.get(group) ?? [];
    for (let at = 0; at < runs.length; at += 3) {
      const span = { file: this.extents[runs[at]].file, start: runs[at + 1], end: runs[at + 2] };
      for (const { payload } of readChunks(this.folder, span)) yield payload;
    }
  }

  private add(group: number, extent: number, start: number, end: number): void {
    const runs = this.runs.get(group) ?? this.runs.set(group, []).get(group)!;
    if (runs.at(-3) === extent && runs.at(-1) === start) runs[runs.length - 1] = end;
    else {
      runs.push(extent, start, end);
      this.size++;
    }
  }

  private drop(group: number): void {
    this.size -= (this.runs.get(group)?.length ?? 0) / 3;
    this.runs.delete(group);
  }
}
