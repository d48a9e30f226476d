/** Where a file stands, and all that was decided about it. Stored in checkpoints, so fields may be added but not changed. */
import { crc32 } from 'node:zlib';
import type { SplitProgress } from '../../../actors/source.js';
import type { Charset } from './bytes/encodings.js';
import type { Layout } from './formats/layout.js';
import type { Place } from './formats/place.js';
import type { Decisions } from './values/conventions.js';

/** How much of each end of what was read must be unchanged for a file to count as the same. */
export const EDGE_BYTES = 4096;

export interface FilePosition extends Decisions {
  /** In bytes of content. */
  readonly offset: number;
  readonly place: Place;
  /** Of the first and the last `EDGE_BYTES` before `offset`. */
  readonly fingerprint: number;
  /** Helps to find the file after a rotation. A copy with another inode is still the same file. */
  readonly inode: string;
  readonly layout: Layout;
  readonly charset?: Charset;
  /** What `offset` is in the middle of: a JSON array, a line that is too long, or a last row with no line break. */
  readonly inside?: 'array' | 'long-line' | 'last-row';
  /** Of a CSV file's records so far. */
  readonly totals?: readonly number[];
  /** The size and time of a file that was read to its end, which spares a restart from unpacking it again. */
  readonly ended?: string;
  /** Only in format 1: a followed file was seen to be deleted or emptied, so whatever comes at its path is a new file. */
  readonly gone?: boolean;
}

export interface FileBatch {
  records: unknown[];
  position: FilePosition;
  progress?: SplitProgress;
}

export function fingerprint(head: Buffer, tail: Buffer): number {
  return crc32(tail, crc32(head));
}
