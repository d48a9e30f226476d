/** A file as it was seen at one moment, and what can be asked about its content. */
import type { BigIntStats } from 'node:fs';
import { crc32 } from 'node:zlib';
import { Content, GzipCutShort, lastBytes } from '../../bytes/content.js';
import { FileChanged } from '../../bytes/raw-file.js';
import { EDGE_BYTES, fingerprint } from '../../position.js';
import { Unreadable } from '../../unreadable.js';
import { isSettled, statIfThere } from './folder-listing.js';

const CHUNK_BYTES = 64 * 1024;
/** What may follow the last record of a file. */
const TRAILER = /^[\s\]]{0,63}$/;
const EMPTY = Buffer.alloc(0);
const HALF_GZIP_SIGN = Buffer.of(0x1f);

/** Stands for the first `length` bytes of some content. */
export interface Mark {
  readonly length: number;
  /** Of the first and the last `EDGE_BYTES` of them. */
  readonly fingerprint: number;
  /** Of the first `EDGE_BYTES` alone, which rules out most files at a glance. 0 if it is not known. */
  readonly head: number;
}

/** Inodes are soon used again, so one tells a file only together with its time of birth, which is 0 if it is not known. */
export interface Identity {
  readonly inode: number;
  readonly bornMs: number;
}

/** Each question throws `FileChanged` if another file has taken the path since. Answers are kept. */
export class Sighting implements Identity {
  readonly inode: number;
  readonly bornMs: number;
  readonly modifiedMs: number;
  readonly size: number;
  /** Changes when the file is written to, and not when it is renamed. */
  readonly stamp: number;
  /** False while a write could still leave the stamp as it is. */
  readonly isSettled: boolean;
  /** Known once `head` has resolved. */
  gzipped = false;
  unreadable: Unreadable | undefined;
  private isCutShort = false;
  private start: Buffer | undefined;
  private all: Mark | undefined;

  private constructor(
    readonly path: string,
    stats: BigIntStats,
    private readonly encoding: string | undefined,
  ) {
    this.inode = Number(stats.ino);
    this.bornMs = Number(stats.birthtimeNs / 1000n) / 1000;
    this.modifiedMs = Number(stats.mtimeNs / 1000n) / 1000;
    this.size = Number(stats.size);
    this.isSettled = isSettled(stats.mtimeNs, Date.now());
    this.stamp = crc32(`${stats.ino}:${stats.birthtimeNs}:${stats.size}:${stats.mtimeNs}`);
  }

  /** Undefined unless a file is there. */
  static async of(path: string, encoding: string | undefined): Promise<Sighting | undefined> {
    const stats = await statIfThere(path);
    return stats?.isFile() ? new Sighting(path, stats, encoding) : undefined;
  }

  static async ofAll(paths: Iterable<string>, encoding: string | undefined): Promise<Sighting[]> {
    const files = await Promise.all(Array.from(paths, (path) => Sighting.of(path, encoding)));
    return files.filter((file) => file !== undefined);
  }

  is({ inode, bornMs }: Identity): boolean {
    return inode === this.inode && (bornMs === 0 || bornMs === this.bornMs);
  }

  /** Takes over the answers of an earlier sighting, if the file has not been written to since. */
  recall(earlier: Sighting | undefined): void {
    if (!earlier || !this.is(earlier) || earlier.stamp !== this.stamp) return;
    ({ start: this.start, all: this.all, gzipped: this.gzipped, unreadable: this.unreadable } = earlier);
  }

  /** The first `EDGE_BYTES` of content. Empty for a file that is not text. */
  async head(): Promise<Buffer> {
    if (this.size === 0) return EMPTY;
    if (this.start) return this.start;
    const chunks: Buffer[] = [];
    await this.read(EDGE_BYTES, async (content) => {
      for (let missing = EDGE_BYTES; missing > 0;) {
        const chunk = (await content.next()).subarray(0, missing);
        missing = chunk.length === 0 ? 0 : missing - chunk.length;
        chunks.push(chunk);
      }
    });
    const start = Buffer.concat(chunks);
    return (this.start = start.equals(HALF_GZIP_SIGN) ? EMPTY : start);
  }

  async headMark(): Promise<Mark> {
    const head = await this.head();
    return { length: head.length, fingerprint: fingerprint(head, head), head: crc32(head) };
  }

  /** Of all its content, or of as much as a gzip that is cut short gives. O(1) unless it must be unpacked. */
  async whole(): Promise<Mark> {
    const head = await this.head();
    if (head.length < EDGE_BYTES) return this.headMark();
    if (this.all) return this.all;
    let [length, tail] = [0, head];
    await this.read(CHUNK_BYTES, async (content) => {
      if (!content.isUnpacked) {
        length = Math.max(EDGE_BYTES, this.size - content.raw.holeBytes);
        return void ({ tail } = await content.skipTo(length, EDGE_BYTES));
      }
      for (let chunk; (chunk = await content.next()).length > 0; length += chunk.length) {
        tail = lastBytes(tail, chunk, EDGE_BYTES);
      }
    });
    return (this.all = { length, fingerprint: fingerprint(head, tail), head: crc32(head) });
  }

  /** Whether its content starts with what the mark stands for. */
  async holds(mark: Mark): Promise<boolean> {
    const head = await this.head();
    if (mark.length <= EDGE_BYTES) {
      const start = head.subarray(0, mark.length);
      return start.length === mark.length && fingerprint(start, start) === mark.fingerprint;
    }
    if (head.length < EDGE_BYTES || (mark.head !== 0 && mark.head !== crc32(head))) return false;
    const tail = await this.bytesAt(mark.length - EDGE_BYTES, EDGE_BYTES);
    return tail.length === EDGE_BYTES && fingerprint(head, tail) === mark.fingerprint;
  }

  /** As `holds`, for the very file that was read: an unfinished gzip may give a little less than it did before. */
  async stillHolds(known: Mark & Identity): Promise<boolean> {
    if (await this.holds(known)) return true;
    return this.isCutShort && this.is(known) && known.head === crc32(await this.head());
  }

  /** Whether it holds the mark, and no record after it. */
  async endsAt(mark: Mark): Promise<boolean> {
    if (!(await this.holds(mark))) return false;
    const { length } = await this.whole();
    if (length === mark.length) return true;
    return length < mark.length + 64 && TRAILER.test((await this.bytesAt(mark.length, 64)).toString('latin1'));
  }

  /** Whether `other` has all of its content, as the original of a copy has, even of one that is still being made. */
  async isWithin(other: Sighting): Promise<boolean> {
    const head = await this.head();
    return head.equals((await other.head()).subarray(0, head.length)) && other.holds(await this.whole());
  }

  async bytesAt(offset: number, lengthBytes: number): Promise<Buffer> {
    let bytes: Buffer = EMPTY;
    await this.read(CHUNK_BYTES, async (content) => {
      if (!content.isUnpacked) return void (bytes = await content.raw.readAt(offset, lengthBytes));
      for (let at = 0, chunk; at < offset + lengthBytes && (chunk = await content.next()).length > 0;) {
        const wanted = chunk.subarray(Math.max(0, offset - at), offset + lengthBytes - at);
        if (wanted.length > 0) bytes = Buffer.concat([bytes, wanted]);
        at += chunk.length;
      }
    });
    return bytes;
  }

  /** Content that cannot be unpacked ends where it stops making sense. */
  private async read(chunkBytes: number, work: (content: Content) => Promise<void>): Promise<void> {
    const content = new Content(this.path, chunkBytes, true);
    try {
      await content.open(this.encoding);
      if (Number(content.raw.inode) !== this.inode) throw new FileChanged();
      await work(content);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT') throw new FileChanged();
      if (code === 'EACCES') this.unreadable = new Unreadable('Permission is denied. Check its permissions.');
      else if (!(error instanceof Unreadable)) throw error;
      else if (error instanceof GzipCutShort) this.isCutShort = true;
      else this.unreadable = error;
    } finally {
      this.gzipped = content.gzipped;
      await content.close();
    }
  }
}
