/** Reads a file's bytes in order, within a bound on descriptors, and notices when the file changes under it. */
import { type FileHandle, open } from 'node:fs/promises';

/** A thread has at most `MAX_HELD + MAX_BRIEF` files open, however many it reads. */
const MAX_HELD = 32;
const MAX_BRIEF = 8;
/** Each read starts this far back, to see that what was read before is still there. */
const OVERLAP_BYTES = 512;
const HOLE_PROBE_BYTES = 4096;

/** Each wait for a read leaves the thread idle for a moment, so a file that goes on is read in larger pieces. */
const CHUNKS_AHEAD = 6;

let held = 0;
let brief = 0;
const waiting: (() => void)[] = [];

/** The file no longer holds the bytes that were read from it. */
export class FileChanged extends Error {}

export class RawFile {
  /** Of the file last opened. */
  inode = '';
  /** How far `next` has come. */
  offset = 0;
  /** The zeros at its start that `skipHole` found. Offsets count from their end. */
  holeBytes = 0;
  private closed = false;
  private overlap: Buffer = Buffer.alloc(0);
  /** Where the budget allows, so that a file that is renamed or deleted can still be read to its end. */
  private handle: FileHandle | undefined;
  /** The next chunks of a held file, read while the last are parsed. */
  private ahead: Promise<Buffer> | undefined;

  constructor(readonly path: string) {}

  get isHeld(): boolean {
    return this.handle !== undefined;
  }

  /** Before the first `next` only. `before` is what the file holds just before `offset`. */
  seek(offset: number, before: Buffer): void {
    this.offset = offset;
    this.overlap = before.subarray(-OVERLAP_BYTES);
  }

  /** One chunk or a few. Empty at the present end of the file. */
  async next(chunkBytes: number): Promise<Buffer> {
    const readMore = (maxBytes: number): Promise<Buffer> =>
      this.readAt(this.offset - this.overlap.length, this.overlap.length + maxBytes);
    const { overlap, ahead } = this;
    this.ahead = undefined;
    let bytes = await ahead;
    // An end that was seen some time ago may not be the end any more.
    if (!bytes || bytes.length <= overlap.length) bytes = await readMore(chunkBytes);
    if (!overlap.equals(bytes.subarray(0, overlap.length))) throw new FileChanged();
    const chunk = bytes.subarray(overlap.length);
    this.offset += chunk.length;
    this.overlap = Buffer.from(bytes.subarray(-OVERLAP_BYTES));
    if (this.handle && chunk.length >= chunkBytes) (this.ahead = readMore(chunkBytes * CHUNKS_AHEAD)).catch(() => {});
    return chunk;
  }

  /** Before the first `next` only, in a file that starts with a hole. O(log size), since text has no run of zeros. */
  async skipHole(): Promise<void> {
    const firstFilled = async (at: number): Promise<number> => {
      const bytes = await this.readAt(at, HOLE_PROBE_BYTES);
      const index = bytes.findIndex((byte) => byte !== 0);
      return index < 0 && bytes.length < HOLE_PROBE_BYTES ? bytes.length : index;
    };
    let [low, high] = [0, HOLE_PROBE_BYTES];
    while ((await firstFilled(high)) < 0) [low, high] = [high, high * 2];
    while (high - low > HOLE_PROBE_BYTES) {
      const middle = (low + high) / 2;
      if ((await firstFilled(middle)) < 0) low = middle;
      else high = middle;
    }
    const index = await firstFilled(low);
    this.holeBytes = index < 0 ? high + Math.max(0, await firstFilled(high)) : low + index;
  }

  async readAt(offset: number, maxBytes: number): Promise<Buffer> {
    offset += this.holeBytes;
    if (this.handle) return readFrom(this.handle, offset, maxBytes);
    if (brief < MAX_BRIEF) brief++;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    let handle: FileHandle | undefined;
    try {
      handle = await open(this.path, 'r');
      const { ino, size } = await handle.stat({ bigint: true });
      if (this.inode && this.inode !== String(ino)) throw new FileChanged();
      this.inode = String(ino);
      if (held < MAX_HELD && !this.handle && !this.closed) {
        held++;
        this.handle = handle;
      }
      return await readFrom(handle, offset, Math.max(0, Math.min(maxBytes, Number(size) - offset)));
    } catch (error) {
      throw this.inode && (error as NodeJS.ErrnoException).code === 'ENOENT' ? new FileChanged() : error;
    } finally {
      if (handle !== this.handle) await handle?.close().catch(() => {});
      const wake = waiting.shift();
      if (wake) wake();
      else brief--;
    }
  }

  async close(): Promise<void> {
    const { handle } = this;
    this.closed = true;
    if (!handle) return;
    this.handle = undefined;
    await handle.close().finally(() => held--);
  }
}

async function readFrom(handle: FileHandle, offset: number, maxBytes: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafe(maxBytes);
  return buffer.subarray(0, (await handle.read(buffer, 0, maxBytes, offset)).bytesRead);
}
