/**
 * Where a followed log stands. A log is a path with the files that were written there, and is one split. Its position has
 * an entry for each of those files that is still on disk. It is stored in checkpoints: docs/following-files.md has the layout.
 */
import type { Layout } from '../../formats/layout.js';
import { EDGE_BYTES, type FilePosition } from '../../position.js';
import type { Identity, Mark, Sighting } from '../disk/sighting.js';

/** A file that is still to be read, or may grow. Its mark covers what has been read, or the head of an unread file. */
export interface OpenFile extends Mark, Identity {
  /** 'gone' was seen to be deleted or emptied. 'missing' went while nobody watched, and may have had more records. */
  readonly state: 'present' | 'gone' | 'missing';
  readonly path: string;
  readonly modifiedMs: number;
  /** Whether it has stood at the log's own path. */
  readonly wasLive: boolean;
  /** Whether it had nothing more when it was last read. Not kept for the live file. */
  readonly isDrained?: boolean;
  /** Undefined until its first batch. */
  readonly position?: FilePosition;
}

/** In the order of their stored numbers. An 'ignored' file is older than the source, or no part of the log. */
const PAST_STATES = ['read', 'copy', 'ignored'] as const;

/** A file that is kept in mind only so that it is not taken for a new one. */
export interface PastFile extends Mark, Identity {
  readonly state: (typeof PAST_STATES)[number];
  readonly modifiedMs: number;
  /** As of when it was last known to have nothing to read. */
  readonly stamp: number;
  /** The line that its mark ends in. */
  readonly line: number;
}

export type KnownFile = OpenFile | PastFile;

export interface Log {
  /** In the order of reading. */
  open: OpenFile[];
  /** Oldest first. Replaced and never changed, so that it is packed only when it differs. */
  past: readonly PastFile[];
  /** Paths that are named like rotated files of this log, but are logs of their own. */
  apart: readonly string[];
  /** Of the name that the live file was last rotated to. */
  shape?: string;
  /** The last header that a file of the log had, and that file. */
  header?: Identity & { readonly layout: Layout };
  /** Only while it is 'new': rotated files that were written from this time on are read, matched or not. */
  sinceMs?: number;
  /** 'new' has not looked at its files yet. 'upgraded' knows only the one that it was reading. 'over' has none left. */
  phase: 'new' | 'upgraded' | 'following' | 'over';
}

export type LogPosition = Omit<Log, 'past'> & { readonly past: Uint8Array };

const FIELDS = ['length', 'fingerprint', 'head', 'inode', 'bornMs', 'modifiedMs', 'stamp', 'line'] as const;
const PACKED_BYTES = FIELDS.length * 8 + 1;
const packed = new WeakMap<readonly PastFile[], Uint8Array>();

/** The position of a single file, as format 1 and a source that does not follow store it, stands for a log of one. */
export function logAt(live: string, stored: LogPosition | FilePosition | undefined): Log {
  if (!stored) return { open: [], past: [], apart: [], phase: 'new' };
  if ('open' in stored) return { ...stored, open: [...stored.open], past: unpack(stored.past) };
  const identity = { inode: Number(stored.inode), bornMs: 0 };
  const file: OpenFile = {
    ...identity,
    length: stored.offset,
    fingerprint: stored.fingerprint,
    head: 0,
    state: stored.gone ? 'gone' : 'present',
    path: live,
    // No file under an unrelated name is young enough to be taken for a copy of it.
    modifiedMs: Infinity,
    wasLive: true,
    position: stored,
  };
  return { open: [file], past: [], apart: [], header: { ...identity, layout: stored.layout }, phase: 'upgraded' };
}

/** O(open files), unless `past` has changed. */
export function positionOf(log: Log): LogPosition {
  let past = packed.get(log.past);
  if (!past) packed.set(log.past, (past = pack(log.past)));
  return { ...log, open: [...log.open], past };
}

export function isOpen(known: KnownFile): known is OpenFile {
  return 'path' in known;
}

export function pastFile(state: PastFile['state'], mark: Mark, file: Sighting, line = 0): PastFile {
  const { length, fingerprint, head } = mark;
  const { inode, bornMs, modifiedMs, stamp } = file;
  return { state, length, fingerprint, head, inode, bornMs, modifiedMs, stamp, line };
}

/** False for a header or a banner alone, with which any number of files may start. */
export function isDistinctive(known: KnownFile): boolean {
  if (known.length >= EDGE_BYTES) return true;
  if (!isOpen(known)) return known.line > 2;
  return known.position !== undefined && (known.position.place.line > 2 || known.position.layout.format === 'json');
}

function pack(files: readonly PastFile[]): Uint8Array {
  const bytes = Buffer.alloc(files.length * PACKED_BYTES);
  for (const [index, file] of files.entries()) {
    bytes[index * PACKED_BYTES] = PAST_STATES.indexOf(file.state);
    FIELDS.forEach((field, at) => bytes.writeDoubleLE(file[field], index * PACKED_BYTES + 1 + at * 8));
  }
  return bytes;
}

function unpack(bytes: Uint8Array): PastFile[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return Array.from({ length: bytes.length / PACKED_BYTES }, (_, index) => {
    const fields = FIELDS.map((field, at) => [field, view.getFloat64(index * PACKED_BYTES + 1 + at * 8, true)]);
    return { state: PAST_STATES[bytes[index * PACKED_BYTES]], ...Object.fromEntries(fields) } as PastFile;
  });
}
