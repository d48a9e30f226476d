/**
 * Replays the keys of a checkpoint in bounded memory. A key's records are spread over the whole log, but all are in
 * chunks of its group. So it takes one group at a time, and a group that is too large in stretches of the keys' hash.
 */
import type { Folder } from '../checkpoint/folder/folder.js';
import { extentsFor } from '../checkpoint/loading/state-loader.js';
import { type CatalogActor, type Checkpoint, keyGroupsOf } from '../checkpoint/log/format.js';
import { ByteReader, type Bytes } from '../codec/bytes.js';
import { groupOf, KeyBuffer } from '../codec/key.js';
import { ChunkIndex } from './chunk-index.js';
import { ReplayedKey, skipRecord } from './replayed-key.js';

export interface ScanOptions {
  /** A place in the catalog. Default: all actors. */
  readonly actor?: number;
  readonly keepsValues: boolean;
  /** Called after each stretch, with the share that is done. */
  readonly onProgress?: (share: number) => void;
  /** About how much memory the keys of one stretch may take, and the index too. One key may take more. */
  readonly memoryBytes?: number;
}

const MEMORY_BYTES = 2 ** 25;
const BYTES_PER_RUN = 32;
const END_OF_HASHES = 2 ** 32;

/** Each key that holds state or timers, once. The order depends only on the keys and on `keyGroups`. */
export function* scanKeys(folder: Folder, checkpoint: Checkpoint, options: ScanOptions): Iterable<ReplayedKey> {
  const { memoryBytes = MEMORY_BYTES, onProgress } = options;
  for (const part of checkpoint.parts) {
    for (let group = part.from; group < part.to;) {
      const index = new ChunkIndex(folder, part.state, { from: group, to: part.to }, memoryBytes / BYTES_PER_RUN);
      for (; group < index.to; group++) {
        for (let from = 0; from < END_OF_HASHES;) {
          const stretch = new Stretch(checkpoint.catalog, options, from, END_OF_HASHES, memoryBytes);
          for (const payload of index.payloadsOf(group)) stretch.read(payload);
          yield* stretch.liveKeys();
          from = stretch.to;
          onProgress?.((group + from / END_OF_HASHES) / keyGroupsOf(checkpoint));
        }
      }
    }
  }
}

/** An empty one if the key holds nothing. It reads the log of the key's thread once, and the key's group twice. */
export function findKey(folder: Folder, checkpoint: Checkpoint, actor: number, key: string): ReplayedKey {
  const hash = new KeyBuffer().setText(key).hash >>> 0;
  const group = groupOf(hash, keyGroupsOf(checkpoint));
  const groups = { from: group, to: group + 1 };
  const index = new ChunkIndex(folder, extentsFor(checkpoint, groups), groups, Infinity);
  const stretch = new Stretch(checkpoint.catalog, { actor, keepsValues: true }, hash, hash + 1, Infinity);
  for (const payload of index.payloadsOf(group)) stretch.read(payload);
  return stretch.liveKeys().find((found) => found.key === key) ?? new ReplayedKey(actor, key, hash, true);
}

/** The keys whose hash is in a range. When they outgrow its memory, it gives up the upper part of the range. */
class Stretch {
  /** By actor. */
  private readonly keys: Map<string, ReplayedKey>[];
  private weight = 0;
  private readonly reader = new ByteReader();
  private readonly hasher = new KeyBuffer();

  constructor(
    private readonly catalog: readonly CatalogActor[],
    private readonly options: ScanOptions,
    private readonly from: number,
    public to: number,
    private readonly memoryBytes: number,
  ) {
    this.keys = catalog.map(() => new Map());
  }

  read(payload: Bytes): void {
    const { reader, options } = this;
    for (reader.open(payload); reader.at < reader.end;) {
      const actor = reader.varint();
      const keyLength = reader.varint();
      const keyAt = reader.at;
      reader.at += keyLength;
      const isWanted = options.actor === undefined || options.actor === actor;
      const hash = isWanted ? this.hasher.setBytes(payload, keyAt, keyLength).hash >>> 0 : -1;
      if (hash < this.from || hash >= this.to) skipRecord(reader, this.catalog[actor].keyed);
      else this.apply(actor, payload.utf8Slice(keyAt, keyAt + keyLength), hash);
    }
  }

  liveKeys(): ReplayedKey[] {
    return this.all()
      .filter((key) => !key.isEmpty)
      .sort((a, b) => a.hash - b.hash || a.actor - b.actor || (a.key < b.key ? -1 : 1));
  }

  private apply(actor: number, text: string, hash: number): void {
    let key = this.keys[actor].get(text);
    const before = key?.weight ?? -text.length;
    if (!key) this.keys[actor].set(text, (key = new ReplayedKey(actor, text, hash, this.options.keepsValues)));
    key.apply(this.reader, this.catalog[actor].keyed);
    this.weight += key.weight - before;
    if (this.weight > this.memoryBytes) this.narrow();
  }

  private narrow(): void {
    const keys = this.all().sort((a, b) => a.hash - b.hash);
    const middle = keys[keys.length >> 1].hash;
    this.to = Math.min(this.to, Math.max(middle, keys[0].hash + 1));
    this.weight = 0;
    for (const { actor, key, hash, weight } of keys) {
      if (hash >= this.to) this.keys[actor].delete(key);
      else this.weight += weight + key.length;
    }
  }

  private all(): ReplayedKey[] {
    return this.keys.flatMap((keys) => [...keys.values()]);
  }
}
