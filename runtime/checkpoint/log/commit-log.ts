/**
 * The log of commit records. A checkpoint exists from the moment that its record is durable here.
 *
 *     magic u32 | format version u32 | crc32 of the rest u32 | payload length u32 | payload | zeros up to a sector
 *
 * Each record is written twice, in separate sectors. So only a torn write at the very end can spoil both copies.
 * A log that was written anew got its name only once it was whole, so no crash can have torn it. A stop leaves such a log.
 */
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import type { AppendFile, Folder } from '../folder/folder.js';
import {
  checkFormatVersion,
  type Checkpoint,
  damaged,
  FORMAT_VERSION,
  packStructure,
  unpackStructure,
} from './format.js';
import { parseSegmentName } from './segment-log.js';

export const COMMIT_LOG = 'commits.log';
const NEXT_COMMIT_LOG = 'commits.next';
export const MAGIC = Buffer.from('KLOM');
export const SECTOR_BYTES = 4096;
export const HEADER_BYTES = 16;
/** After this many more records than it needs, the log is written anew. */
const MAX_SPARE_RECORDS = 32;

/** What a folder holds. */
export interface Commits {
  readonly keyGroups: number;
  /** Oldest first. */
  readonly checkpoints: readonly Checkpoint[];
  /** The `restoreFrom` that was last applied, and the checkpoint that it named. */
  readonly restoredFrom: { readonly given: string | number; readonly identity: string } | null;
}

interface CommitRecord {
  readonly sequence: number;
  readonly keyGroups: number;
  readonly checkpoint: Checkpoint | null;
  readonly retained: readonly number[];
  readonly restoredFrom: Commits['restoredFrom'];
  /** Whether it was durable before the file got its name. Format 1 does not say. */
  readonly isSealed?: boolean;
}

interface ReadRecord extends CommitRecord {
  /** The room that one copy takes. */
  readonly bytes: number;
  readonly format: number;
}

export interface ReadCommits extends Commits {
  /** The format of the log itself. */
  readonly format: number;
  /** The ids of retained checkpoints whose records are lost. */
  readonly lost: readonly number[];
  /** Whether some record that cannot have been torn has only one good copy. */
  readonly isWorn: boolean;
  /** Whether it has lost bytes that were durable before the file got its name. */
  readonly isCut: boolean;
}

/** Undefined for a folder that holds no state. It changes nothing. */
export function readCommits(folder: Folder): ReadCommits | undefined {
  const path = join(folder.path, COMMIT_LOG);
  const size = folder.sizeOf(COMMIT_LOG);
  if (size === undefined) {
    if (folder.list().some(parseSegmentName)) throw damaged(path, 'it is missing, although the folder has segments');
    return undefined;
  }
  const records = parseRecords(path, folder.read(COMMIT_LOG, 0, size));
  const last = records.at(-1);
  // The first record is synced before the file gets its name, so it cannot be torn.
  if (!last) throw damaged(path, 'it has no readable record');
  const byId = new Map(records.map(({ checkpoint }) => [checkpoint?.id, checkpoint!]));
  const untorn = last.isSealed ? last.sequence + 1 : last.sequence;
  const bytesBySequence = new Map(records.map(({ sequence, bytes }) => [sequence, 2 * bytes]));
  const wholeBytes = [...bytesBySequence.values()].reduce((sum, bytes) => sum + bytes);
  return {
    format: last.format,
    keyGroups: last.keyGroups,
    restoredFrom: last.restoredFrom,
    checkpoints: last.retained.flatMap((id) => byId.get(id) ?? []),
    lost: last.retained.filter((id) => !byId.has(id)),
    isWorn: records.filter(({ sequence }) => sequence < untorn).length < 2 * untorn,
    isCut: last.isSealed === true && size < wholeBytes,
  };
}

export class CommitLog {
  private file: AppendFile | undefined = undefined;
  private sequence = 0;
  /** How many records the file had when it got its name. */
  private sealedRecords = 0;

  constructor(private readonly folder: Folder) {}

  /** Makes `commits` what the folder holds. All but the last of its checkpoints were committed before. */
  async commit(commits: Commits): Promise<void> {
    const { file } = this;
    if (!file || this.sequence > commits.checkpoints.length + MAX_SPARE_RECORDS) return this.rewrite(commits);
    try {
      await file.appendDurably(encodeRecord(this.sequence++, commits, commits.checkpoints.length, false));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Replaces the log in one step, and so drops whatever a torn write left at its end. */
  async rewrite(commits: Commits, startsEmpty = commits.checkpoints.length === 0): Promise<void> {
    this.close();
    const file = this.folder.create(NEXT_COMMIT_LOG);
    const counts = [...(startsEmpty ? [0] : []), ...commits.checkpoints.map((_, index) => index + 1)];
    try {
      await file.appendDurably(counts.flatMap((count, sequence) => encodeRecord(sequence, commits, count, true)));
      this.folder.rename(NEXT_COMMIT_LOG, COMMIT_LOG);
      await this.folder.sync();
    } catch (error) {
      file.close();
      this.folder.remove(NEXT_COMMIT_LOG);
      throw error;
    }
    this.file = file;
    this.sequence = this.sealedRecords = counts.length;
  }

  /**
   * Leaves a log in which no cut can pass for a torn write. It starts with an empty record, so that a cut which leaves
   * no checkpoint still tells which are lost. After a failed write it does nothing.
   */
  async seal(commits: Commits): Promise<void> {
    const hasNews = this.sequence > this.sealedRecords || commits.checkpoints.at(-1)?.isCommitted;
    if (this.file && hasNews) await this.rewrite(commits, true);
  }

  close(): void {
    this.file?.close();
    this.file = undefined;
  }
}

/**
 * Both copies of the record that holds the last of the first `count` checkpoints. It names all that are retained, so a
 * rewritten log that has lost its end is known to be damaged.
 */
function encodeRecord(
  sequence: number,
  { keyGroups, checkpoints, restoredFrom }: Commits,
  count: number,
  isSealed: boolean,
): Buffer[] {
  const retained = checkpoints.map(({ id }) => id);
  const record: CommitRecord = {
    sequence,
    keyGroups,
    checkpoint: checkpoints[count - 1] ?? null,
    retained,
    restoredFrom,
    isSealed,
  };
  const payload = packStructure(record);
  const bytes = Buffer.alloc(inSectors(HEADER_BYTES + payload.length));
  MAGIC.copy(bytes);
  bytes.writeUInt32LE(FORMAT_VERSION, 4);
  bytes.writeUInt32LE(payload.length, 12);
  payload.copy(bytes, HEADER_BYTES);
  bytes.writeUInt32LE(crc32(bytes.subarray(12, HEADER_BYTES + payload.length)), 8);
  return [bytes, bytes];
}

function parseRecords(path: string, log: Buffer): ReadRecord[] {
  const records: ReadRecord[] = [];
  let otherVersion = FORMAT_VERSION;
  for (let at = 0, length: number; at + HEADER_BYTES <= log.length; at += inSectors(Math.max(1, length))) {
    length = 0;
    if (!MAGIC.equals(log.subarray(at, at + 4))) continue;
    const version = log.readUInt32LE(at + 4);
    if (version < 1 || version > FORMAT_VERSION) {
      // No checksum covers the version, so it counts only if a second copy agrees.
      if (version === otherVersion) checkFormatVersion(path, version);
      otherVersion = version;
      continue;
    }
    const end = at + HEADER_BYTES + log.readUInt32LE(at + 12);
    if (end > log.length || crc32(log.subarray(at + 12, end)) !== log.readUInt32LE(at + 8)) continue;
    const { checkpoint, ...record } = unpackStructure<CommitRecord>(log.subarray(at + HEADER_BYTES, end));
    // A checkpoint of format 1 does not name its format.
    records.push({
      ...record,
      format: version,
      bytes: inSectors(end - at),
      checkpoint: checkpoint && { ...checkpoint, format: checkpoint.format ?? 1 },
    });
    length = end - at;
  }
  return records;
}

export function inSectors(bytes: number): number {
  return Math.ceil(bytes / SECTOR_BYTES) * SECTOR_BYTES;
}
