/** Kept dead letters in a checkpoint: a log of what was added and removed. docs/format-dead-letters.md specifies it. */
import type { FullLetter } from '../../../actors/output.js';
import { ByteReader, type Bytes, ByteWriter } from '../../codec/bytes.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import type { Folder } from '../folder/folder.js';
import { ChunkKind, encodeChunk, readChunks } from './chunk.js';
import type { Checkpoint } from './format.js';

export type LetterHead = Omit<FullLetter, 'message'>;

/** Lines that have yet to leave the files under `dead-letters/`: one letter, or those of a key up to a time. */
export type Erasure =
  { readonly id: string } | { readonly from: string; readonly keyHash: string; readonly at: number };

export interface LetterChanges {
  /** Each is two stored values: a `LetterHead`, and the message. */
  readonly added: readonly Uint8Array[];
  readonly removed: readonly string[];
  readonly erasures: readonly Erasure[];
}

const Item = { add: 1, remove: 2, erase: 3 } as const;
const CHUNK_BYTES = 2 ** 18;

export function* letterChunks({ added, removed, erasures }: LetterChanges, codec: StoredCodec): Iterable<Buffer> {
  const writer = new ByteWriter(4096);
  const items = [
    [Item.remove, removed],
    [Item.erase, erasures],
    [Item.add, added],
  ] as const;
  for (const [code, values] of items) {
    for (const value of values) {
      writer.uint8(code);
      if (code === Item.add) writer.sized(value as Uint8Array);
      else codec.write(writer, value, 'letter');
      if (writer.at < CHUNK_BYTES) continue;
      yield encodeChunk(ChunkKind.letters, writer.written());
      writer.at = 0;
    }
  }
  if (writer.at > 0) yield encodeChunk(ChunkKind.letters, writer.written());
}

/** The letters come oldest first. */
export function readLetters(
  folder: Folder,
  { host }: Checkpoint,
  codec: StoredCodec,
): { letters: Bytes[]; erasures: Erasure[] } {
  const letters = new Map<string, Bytes>();
  const erasures: Erasure[] = [];
  for (const span of host.letters ?? []) {
    for (const { payload } of readChunks(folder, span)) {
      for (const reader = new ByteReader().open(payload); reader.at < reader.end;) {
        const code = reader.uint8();
        if (code === Item.remove) letters.delete(codec.read(reader) as string);
        else if (code === Item.erase) erasures.push(codec.read(reader) as Erasure);
        else {
          const bytes = Buffer.from(reader.sized()) as Bytes;
          letters.set(splitLetter(bytes, codec).head.id, bytes);
        }
      }
    }
  }
  return { letters: [...letters.values()], erasures };
}

/** The message stays encoded, as it may be large, or of a class that the app no longer has. */
export function splitLetter(bytes: Bytes, codec: StoredCodec): { head: LetterHead; message: Bytes } {
  const reader = new ByteReader().open(bytes);
  return { head: codec.read(reader) as LetterHead, message: codec.skip(reader) };
}
