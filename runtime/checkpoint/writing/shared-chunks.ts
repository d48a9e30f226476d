/** The chunks that checkpoints share for as long as their content stays the same: the ledger, and state per thread. */
import { type ChunkKind, encodeChunk } from '../log/chunk.js';
import { packStructure } from '../log/format.js';
import type { Appended, SegmentLog } from '../log/segment-log.js';

interface Shared {
  readonly structure: unknown;
  readonly bytes: Buffer;
  readonly generation: number;
  readonly chunk: Appended;
}

export class SharedChunks {
  private readonly byName = new Map<string, Shared>();

  constructor(
    private readonly log: SegmentLog,
    private readonly append: (chunk: Buffer) => Appended,
  ) {}

  /** The size of the newest chunk of each name. */
  get bytes(): number {
    return [...this.byName.values()].reduce((sum, { bytes }) => sum + bytes.length, 0);
  }

  /**
   * O(1) if it is given the very `structure` of last time, which must not have been changed. A chunk of an older
   * generation is written again, or it would keep that generation's segment alive.
   */
  share(name: string, kind: ChunkKind, structure: unknown): Appended {
    const { generation } = this.log;
    const last = this.byName.get(name);
    const bytes = last && last.structure === structure ? last.bytes : encodeChunk(kind, packStructure(structure));
    const isSame = last?.generation === generation && (last.bytes === bytes || last.bytes.equals(bytes));
    const chunk = isSame ? last.chunk : this.append(bytes);
    this.byName.set(name, { structure, bytes, generation, chunk });
    return chunk;
  }
}
