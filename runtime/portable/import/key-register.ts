/** Finds a key that has two lines. The keys may not fit in memory, so they go to a file, and are compared a part at a time. */
import { setImmediate } from 'node:timers/promises';
import type { Folder } from '../../checkpoint/folder/folder.js';
import { ByteReader, ByteWriter } from '../../codec/bytes.js';
import type { KeyBuffer } from '../../codec/key.js';
import { ChunkIndex } from '../../inspect/chunk-index.js';
import { GroupedLog } from './grouped-log.js';

export interface Duplicate {
  /** Its place in the catalog. */
  readonly actor: number;
  readonly key: string;
  readonly firstLine: number;
  readonly line: number;
}

/** The low bits of a key's hash pick its bucket, and the others its part of a bucket that is too large. */
const BUCKETS = 256;
/** For the keys that are compared at once. */
const MEMORY_BYTES = 2 ** 23;
const BYTES_PER_KEY = 96;
const MAX_RUNS = 2 ** 18;

export class KeyRegister {
  readonly file: GroupedLog;
  /** By bucket: the memory that its keys would take. */
  private readonly weights = new Float64Array(BUCKETS);
  private readonly writer = new ByteWriter(2048);

  constructor(
    private readonly folder: Folder,
    private readonly memoryBytes = MEMORY_BYTES,
  ) {
    this.file = new GroupedLog(folder, 'keys.tmp', { from: 0, to: BUCKETS }, BUCKETS);
  }

  add(actor: number, key: KeyBuffer, line: number): void {
    const { writer } = this;
    const bucket = key.hash & (BUCKETS - 1);
    writer.at = 0;
    writer.uint32(key.hash >>> 8);
    writer.float64(line);
    writer.varint(actor);
    writer.sized(key.bytes, 0, key.keyLength);
    this.file.add(bucket, writer.written());
    this.weights[bucket] += BYTES_PER_KEY + 2 * key.keyLength;
  }

  /** The one that is repeated first. */
  async findDuplicate(onProgress: (share: number) => void): Promise<Duplicate | undefined> {
    const extents = await this.file.finish();
    let earliest: Duplicate | undefined;
    for (let bucket = 0; bucket < BUCKETS;) {
      const index = new ChunkIndex(this.folder, extents, { from: bucket, to: BUCKETS }, MAX_RUNS);
      for (; bucket < index.to; bucket++) {
        const parts = Math.ceil(this.weights[bucket] / this.memoryBytes);
        for (let part = 0; part < parts; part++) {
          const found = firstDuplicate(index, bucket, part, parts);
          if (found && found.line < (earliest?.line ?? Infinity)) earliest = found;
          await setImmediate();
          onProgress((bucket + (part + 1) / parts) / BUCKETS);
        }
      }
    }
    return earliest;
  }
}

function firstDuplicate(index: ChunkIndex, bucket: number, part: number, parts: number): Duplicate | undefined {
  /** By actor and key. */
  const lines: Map<string, number>[] = [];
  const reader = new ByteReader();
  for (const payload of index.payloadsOf(bucket)) {
    for (reader.open(payload); reader.at < reader.end;) {
      const [hash, line, actor, length] = [reader.int32(), reader.float64(), reader.varint(), reader.varint()];
      reader.at += length;
      if (hash % parts !== part) continue;
      const key = payload.utf8Slice(reader.at - length, reader.at);
      const firstLine = (lines[actor] ??= new Map()).get(key);
      if (firstLine !== undefined) return { actor, key, firstLine, line };
      lines[actor].set(key, line);
    }
  }
  return undefined;
}
