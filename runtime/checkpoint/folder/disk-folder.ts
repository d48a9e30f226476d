/** A folder on a real disk. */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { allocate } from '../../codec/bytes.js';
import type { AppendFile, Folder } from './folder.js';

const write = promisify(fs.write);
const fdatasync = promisify(fs.fdatasync);
const ftruncate = promisify(fs.ftruncate);
/** Up to this size a write to the page cache is quicker than the hand-over to another thread. */
const MAX_DIRECT_WRITE_BYTES = 2 ** 17;
const MAX_DIRECT_SYNC_BYTES = 2 ** 14;
const QUICK_SYNC_MS = 2;
const MAX_JOINED_BYTES = 2 ** 21;
const { O_APPEND, O_CREAT, O_TRUNC, O_WRONLY } = fs.constants;
/**
 * With `O_APPEND`, a file that was cut short stays too short, and so shows it. Without, the next write would fill the gap
 * with zeros. Windows cannot truncate such a file.
 */
const CREATE_FLAGS = O_WRONLY | O_CREAT | O_TRUNC | (process.platform === 'win32' ? 0 : O_APPEND);

export interface DiskOptions {
  /** Whether a small append is synced on the calling thread, for as long as the disk answers quickly. */
  readonly mayBlock?: boolean;
  /** Whether the folder was made already. Should it go, it is not made again, since it would lack its other files. */
  readonly exists?: boolean;
}

export interface DiskFile extends AppendFile {
  readonly fd: number;
  durableBytes(): number;
}

export class DiskFolder implements Folder {
  private isQuick = true;

  constructor(
    readonly path: string,
    private readonly options: DiskOptions = {},
  ) {}

  list(): string[] {
    return fs.existsSync(this.path) ? fs.readdirSync(this.path) : [];
  }

  sizeOf(name: string): number | undefined {
    return fs.statSync(join(this.path, name), { throwIfNoEntry: false })?.size;
  }

  read(name: string, start: number, length: number): Buffer {
    const bytes = allocate(length);
    const fd = fs.openSync(join(this.path, name), 'r');
    try {
      let filled = 0;
      for (let count = -1; count !== 0 && filled < length; filled += count) {
        count = fs.readSync(fd, bytes, filled, length - filled, start + filled);
      }
      return bytes.subarray(0, filled);
    } finally {
      fs.closeSync(fd);
    }
  }

  create(name: string): DiskFile {
    if (!this.options.exists) this.ensure();
    const fd = fs.openSync(join(this.path, name), CREATE_FLAGS);
    let durableBytes = 0;
    return {
      fd,
      durableBytes: () => durableBytes,
      appendDurably: async (pieces) => {
        const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
        try {
          for (const bytes of joined(pieces)) await writeAll(fd, bytes);
          await this.syncData(fd, length);
        } catch (error) {
          // Or what was half written would keep the disk full for the next attempt.
          await cutBack(fd, durableBytes).catch(() => {});
          throw error;
        }
        durableBytes += length;
      },
      close: () => fs.closeSync(fd),
    };
  }

  /** Makes the folder and any missing parents, durably. */
  ensure(): void {
    const first = fs.mkdirSync(this.path, { recursive: true });
    if (first === undefined || process.platform === 'win32') return;
    for (let made = this.path; made.length >= first.length; made = dirname(made)) {
      const fd = fs.openSync(dirname(made), 'r');
      fs.fsyncSync(fd);
      fs.closeSync(fd);
    }
  }

  rename(from: string, to: string): void {
    fs.renameSync(join(this.path, from), join(this.path, to));
  }

  remove(name: string): void {
    fs.rmSync(join(this.path, name), { force: true });
  }

  async sync(): Promise<void> {
    // Windows cannot open a folder, and journals its names by itself.
    if (process.platform === 'win32') return;
    const handle = await fs.promises.open(this.path, 'r');
    await handle.sync().finally(() => handle.close());
  }

  /** Handing a sync to the thread pool and back takes as long again, which a durable reply would wait for. */
  private async syncData(fd: number, bytes: number): Promise<void> {
    if (!this.options.mayBlock || bytes > MAX_DIRECT_SYNC_BYTES) return fdatasync(fd);
    const startedAt = performance.now();
    if (this.isQuick) fs.fdatasyncSync(fd);
    else await fdatasync(fd);
    this.isQuick = performance.now() - startedAt < QUICK_SYNC_MS;
  }
}

/** It never makes the file longer, which would hide that it was cut short. */
async function cutBack(fd: number, length: number): Promise<void> {
  if (fs.fstatSync(fd).size > length) await ftruncate(fd, length);
}

function* joined(pieces: readonly Uint8Array[]): Iterable<Uint8Array> {
  for (let start = 0, end = 0; start < pieces.length; start = end) {
    for (let bytes = 0; end < pieces.length && bytes < MAX_JOINED_BYTES; end++) bytes += pieces[end].length;
    yield end - start === 1 ? pieces[start] : Buffer.concat(pieces.slice(start, end));
  }
}

async function writeAll(fd: number, bytes: Uint8Array): Promise<void> {
  for (let at = 0; at < bytes.length;) {
    at +=
      bytes.length <= MAX_DIRECT_WRITE_BYTES ? fs.writeSync(fd, bytes, at) : (await write(fd, bytes, at)).bytesWritten;
  }
}
