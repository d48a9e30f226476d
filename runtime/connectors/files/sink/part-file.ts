/** One output file, from its first record under a hidden name to its publication. */
import { type FileHandle, mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { KeyloomError } from '../../../../actors/checks/errors.js';
import { exists, type FolderMark } from './folder-mark.js';
import { pendingName } from './part-names.js';

/** The caller runs one asynchronous method at a time. `append` may come at any moment. */
export class PartFile {
  /** Of all that was appended, written or not. */
  lengthBytes = 0;
  /** The mark that the folder held when the file was made. */
  mark: string | undefined;
  private unwritten: string[] = [];
  private writtenBytes = 0;
  private syncedBytes = 0;
  private handle: FileHandle | undefined;
  /** After a failed sync the system may have dropped the pages, and a second one would succeed without them. */
  private syncFailure: unknown;

  constructor(
    private readonly folder: string,
    private readonly folderMark: FolderMark,
    /** The name that it will be published under. */
    readonly name: string,
    readonly opening: string,
  ) {
    this.append(opening);
  }

  get unwrittenBytes(): number {
    return this.lengthBytes - this.writtenBytes;
  }

  append(text: string): void {
    this.unwritten.push(text);
    this.lengthBytes += Buffer.byteLength(text);
  }

  /** After a failure, as on a full disk, the next call writes the same bytes to the same place. */
  async flush(): Promise<void> {
    if (this.syncFailure) throw this.syncFailure;
    if (this.unwrittenBytes === 0) return;
    const pieces = this.unwritten.length;
    const bytes = Buffer.from(this.unwritten.join(''));
    this.handle ??= await this.create();
    for (let done = 0; done < bytes.length;) {
      done += (await this.handle.write(bytes, done, bytes.length - done, this.writtenBytes + done)).bytesWritten;
    }
    this.unwritten = this.unwritten.slice(pieces);
    this.writtenBytes += bytes.length;
  }

  async sync(): Promise<void> {
    await this.flush();
    if (this.syncedBytes === this.writtenBytes) return;
    try {
      await this.handle!.datasync();
    } catch (error) {
      throw (this.syncFailure = error);
    }
    if (this.syncedBytes === 0) await syncFolder(this.folder);
    this.syncedBytes = this.writtenBytes;
  }

  /** A file that was never synced is in no checkpoint, so it goes at once. */
  async close(): Promise<void> {
    const { handle } = this;
    if (!handle) return;
    this.handle = undefined;
    await handle.close();
    if (this.syncedBytes === 0) await rm(join(this.folder, pendingName(this.name)), { force: true });
  }

  private async create(): Promise<FileHandle> {
    const firstMade = await mkdir(this.folder, { recursive: true });
    for (let made = this.folder; firstMade && made.length >= firstMade.length; made = dirname(made)) {
      await syncFolder(dirname(made));
    }
    this.mark = await this.folderMark.ensure();
    return open(join(this.folder, pendingName(this.name)), 'wx');
  }
}

/** Durable after `syncFolder`. */
export function publish(folder: string, name: string): Promise<void> {
  return rename(join(folder, pendingName(name)), join(folder, name));
}

/** Publishes the committed part of a file that an earlier run left. Says whether the folder has the file, in either form. */
export async function publishRestored(folder: string, name: string, lengthBytes: number): Promise<boolean> {
  const path = join(folder, pendingName(name));
  const handle = await open(path, 'r+').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error;
  });
  if (!handle) return exists(join(folder, name));
  try {
    const { size } = await handle.stat();
    if (size < lengthBytes) {
      throw new KeyloomError(
        'SINK_FAILED',
        `${path} had ${lengthBytes} bytes of committed output, but now has only ${size}. ` +
          'Put the file back as it was, or delete it to go on without its records.',
      );
    }
    await handle.truncate(lengthBytes);
    await handle.sync();
  } finally {
    await handle.close();
  }
  await publish(folder, name);
  return true;
}

export async function syncFolder(folder: string): Promise<void> {
  // Windows cannot sync a folder, and journals its entries without being asked.
  if (process.platform === 'win32') return;
  const handle = await open(folder, 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}
