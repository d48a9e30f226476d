/**
 * A state folder as it was at one moment. It takes no lock and writes nothing. Files are only appended to, so holding
 * them open is all it takes to outlast a running system that compacts and deletes them.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { isKeyloomError, KeyloomError, messageOf } from '../../actors/checks/errors.js';
import { COMMIT_LOG, type ReadCommits, readCommits } from '../checkpoint/log/commit-log.js';
import { DiskFolder } from '../checkpoint/folder/disk-folder.js';
import { type Checkpoint, damaged, spansOf } from '../checkpoint/log/format.js';
import { allocate } from '../codec/bytes.js';

export class StoredFolder extends DiskFolder {
  commits!: ReadCommits;
  /** The bytes that `commits` were read from. */
  log: Buffer | undefined = undefined;
  private readonly held = new Map<string, { fd: number; size: number }>();

  /** The caller must `close` it. */
  static open(path: string): StoredFolder {
    const folder = new StoredFolder(path);
    try {
      folder.holdAll();
      return folder;
    } catch (cause) {
      folder.close();
      if (isKeyloomError(cause)) throw cause;
      const message = `${path} cannot be read: ${messageOf(cause)}. Check that it is a folder that this process may read.`;
      throw new KeyloomError('BAD_DIR', message, { cause });
    }
  }

  /** The newest without an id, and undefined if there is none yet. */
  checkpoint(id?: number): Checkpoint | undefined {
    const { checkpoints, lost } = this.commits;
    const ids = checkpoints.map((checkpoint) => checkpoint.id);
    const wanted = id ?? Math.max(...ids, ...lost);
    if (lost.includes(wanted)) throw damaged(join(this.path, COMMIT_LOG), `the record of checkpoint ${wanted} is lost`);
    if (id === undefined || ids.includes(id)) return checkpoints[ids.indexOf(wanted)];
    throw new KeyloomError(
      'NO_SUCH_CHECKPOINT',
      `${this.path} does not retain checkpoint ${id}. It has: ${ids.join(', ') || 'none'}.`,
    );
  }

  /** Of the commit log and of the segments that it names. */
  get bytes(): number {
    return [...this.held.values()].reduce((sum, { size }) => sum + size, this.log!.length);
  }

  override sizeOf(name: string): number | undefined {
    return name === COMMIT_LOG ? this.log?.length : this.held.get(name)?.size;
  }

  override read(name: string, start: number, length: number): Buffer {
    if (name === COMMIT_LOG) return this.log!.subarray(start, start + length);
    const bytes = allocate(length);
    let filled = 0;
    for (let count = -1; count !== 0 && filled < length; filled += count) {
      count = fs.readSync(this.held.get(name)!.fd, bytes, filled, length - filled, start + filled);
    }
    return bytes.subarray(0, filled);
  }

  close(): void {
    for (const { fd } of this.held.values()) fs.closeSync(fd);
    this.held.clear();
  }

  /** A segment may go between reading the log and opening it. It is truly missing if a later reading still names it. */
  private holdAll(): void {
    for (let missing: string[] = []; ; this.close()) {
      this.readLog();
      const names = new Set(this.commits.checkpoints.flatMap(spansOf).map(({ file }) => file));
      const before = missing;
      missing = [...names].filter((name) => !this.hold(name));
      if (missing.every((name) => before.includes(name))) return;
    }
  }

  private readLog(): void {
    if (!fs.existsSync(this.path)) throw notAStore(`There is no folder ${this.path}`);
    // Read in one go, since a running system replaces the file now and then.
    if (this.list().includes(COMMIT_LOG)) this.log = fs.readFileSync(join(this.path, COMMIT_LOG));
    const commits = readCommits(this);
    if (!commits) throw notAStore(`${this.path} holds no checkpoints: it has no ${COMMIT_LOG}`);
    this.commits = commits;
  }

  private hold(name: string): boolean {
    try {
      const fd = fs.openSync(join(this.path, name), 'r');
      this.held.set(name, { fd, size: fs.fstatSync(fd).size });
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return false;
      throw error;
    }
  }
}

function notAStore(problem: string): KeyloomError {
  return new KeyloomError('NO_SUCH_CHECKPOINT', `${problem}. Give the dir of a system, or the path of a savepoint.`);
}
