/** A folder of checkpoints, as the host sees it: it commits them, retains some, and removes the files that none needs. */
import { join } from 'node:path';
import { isKeyloomError, KeyloomError, messageOf } from '../../actors/checks/errors.js';
import type { Folder } from './folder/folder.js';
import { readChunks } from './log/chunk.js';
import { COMMIT_LOG, CommitLog, type Commits } from './log/commit-log.js';
import { type Checkpoint, damaged, type Span, spansOf } from './log/format.js';
import { parseSegmentName } from './log/segment-log.js';

const COPY_BYTES = 2 ** 23;

export class Store {
  private readonly log: CommitLog;
  /** Checkpoints whose files must stay although they may not be retained: they are being copied, or may be committed. */
  private readonly pinned = new Set<Checkpoint>();
  private doubtful: Checkpoint[] = [];
  private neededAtLastCleanup = '';
  /** Only a `dir` is claimed. Any other folder ends with its system. */
  private isClaimed = false;
  /** A run that ends does not wait for its claim, so the next claim and `close` must. */
  private claiming: Promise<unknown> = Promise.resolve();

  /** It changes nothing on disk before `claim`. */
  constructor(
    readonly folder: Folder,
    private commits: Commits,
    private readonly retain: number,
  ) {
    this.log = new CommitLog(folder);
  }

  get newest(): Checkpoint | undefined {
    return this.commits.checkpoints.at(-1);
  }

  /** Makes the folder hold exactly the retained checkpoints, and the segments of run `run`. */
  claim(run: string): Promise<void> {
    const claimed = this.claiming.then(async () => {
      await this.log.rewrite(this.commits);
      this.isClaimed = true;
      this.doubtful = [];
      this.neededAtLastCleanup = '';
      this.cleanUp(run, []);
    });
    this.claiming = claimed.catch(() => {});
    return claimed.catch((cause: unknown) => {
      throw cannotWrite('BAD_DIR', this.folder, cause);
    });
  }

  /** `restoredFrom` is remembered together with the checkpoint. */
  async commit(checkpoint: Checkpoint, restoredFrom = this.commits.restoredFrom, dropsOlder = false): Promise<void> {
    this.checkFiles(checkpoint);
    // Going back is the remedy for damage, so what is damaged must not fail the next start too.
    const isGoingBack = restoredFrom !== this.commits.restoredFrom;
    const regular = this.commits.checkpoints.filter(
      (older) => !dropsOlder && !older.isForReplies && !(isGoingBack && findDamage(this.folder, [older])),
    );
    const kept = regular.slice(Math.max(0, regular.length - this.retain + (checkpoint.isForReplies ? 0 : 1)));
    const commits = { ...this.commits, restoredFrom, checkpoints: [...kept, checkpoint] };
    this.doubtful.push(checkpoint);
    await (dropsOlder ? this.log.rewrite(commits) : this.log.commit(commits));
    this.doubtful = [];
    this.commits = commits;
  }

  /** Adds what a stop has learned of the newest checkpoint. `close` stores it. */
  noteOfNewest(note: Pick<Checkpoint, 'isCommitted' | 'kept'>): void {
    const { newest, commits } = this;
    if (newest)
      this.commits = { ...commits, checkpoints: [...commits.checkpoints.slice(0, -1), { ...newest, ...note }] };
  }

  /** `firstSegments` says, by participant of run `run`, from which number on its segments are still in use. */
  cleanUp(run: string, firstSegments: readonly number[]): void {
    const checkpoints = [...this.commits.checkpoints, ...this.doubtful, ...this.pinned];
    const needed = new Set(checkpoints.flatMap((checkpoint) => spansOf(checkpoint).map(({ file }) => file)));
    const summary = `${run} ${firstSegments.join()} ${[...needed].sort().join()}`;
    if (summary === this.neededAtLastCleanup) return;
    for (const name of this.folder.list()) {
      const segment = parseSegmentName(name);
      if (!segment || needed.has(name)) continue;
      if (segment.run !== run || segment.number < (firstSegments[segment.participant] ?? 0)) this.folder.remove(name);
    }
    this.neededAtLastCleanup = summary;
  }

  /**
   * Copies a checkpoint into an empty folder, which then is a store of its own. Returns the bytes copied.
   * `isCommitted` is asked once the files are there, and says whether the sinks have committed.
   */
  async copy(checkpoint: Checkpoint, target: Folder, isCommitted: () => Promise<boolean>): Promise<number> {
    const lengths = lengthsOf(checkpoint);
    const log = new CommitLog(target);
    checkEmpty(target);
    this.pinned.add(checkpoint);
    try {
      for (const [name, length] of lengths) await copyFile(this.folder, target, name, length);
      await target.sync();
      await log.rewrite({
        keyGroups: this.commits.keyGroups,
        checkpoints: [{ ...checkpoint, isCommitted: await isCommitted() }],
        restoredFrom: null,
      });
    } catch (error) {
      for (const name of target.list()) if (name === COMMIT_LOG || lengths.has(name)) target.remove(name);
      throw cannotWrite('SAVEPOINT_FAILED', target, error);
    } finally {
      log.close();
      this.pinned.delete(checkpoint);
    }
    return [...lengths.values()].reduce((sum, length) => sum + length, 0);
  }

  async close(): Promise<void> {
    await this.claiming;
    // Every checkpoint is durable already. Unsealed, the log is only read as after a crash.
    if (this.isClaimed) await this.log.seal(this.commits).catch(() => {});
    this.log.close();
  }

  /**
   * A thread goes on writing to a file that was deleted, replaced or cut short under it. What then has the file's name is
   * shorter than the thread says. It costs one `stat` for each file.
   */
  private checkFiles(checkpoint: Checkpoint): void {
    const { folder } = this;
    for (const [file, length] of lengthsOf(checkpoint)) {
      if ((folder.sizeOf(file) ?? -1) >= length) continue;
      throw folder.lose?.(file) ?? damaged(join(folder.path, file), 'the file is missing or too short');
    }
  }
}

/** By file: how much of it the checkpoint needs. */
function lengthsOf(checkpoint: Checkpoint): Map<string, number> {
  const lengths = new Map<string, number>();
  for (const { file, end } of spansOf(checkpoint)) lengths.set(file, Math.max(end, lengths.get(file) ?? 0));
  return lengths;
}

export function checkEmpty(folder: Folder): void {
  try {
    if (folder.list().length === 0) return;
  } catch (cause) {
    throw cannotWrite('SAVEPOINT_FAILED', folder, cause);
  }
  throw new KeyloomError('SAVEPOINT_EXISTS', `${folder.path} is not empty. A savepoint needs a new or empty folder.`);
}

/** Reads every chunk that `checkpoints` need and `except` does not. Returns the first error, if there is any. */
export function findDamage(folder: Folder, checkpoints: readonly Checkpoint[], except?: Checkpoint): Error | undefined {
  /** By file: up to where it need not be read again. */
  const covered = new Map<string, number>();
  const uncovered = ({ file, start, end }: Span): Span => {
    const length = covered.get(file) ?? 0;
    if (start <= length) covered.set(file, Math.max(length, end));
    return { file, start: Math.max(start, length), end };
  };
  if (except) spansOf(except).forEach(uncovered);
  try {
    for (const span of checkpoints.flatMap(spansOf).map(uncovered)) for (const _chunk of readChunks(folder, span));
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

/** It checks each chunk, so that no savepoint is made from a damaged file. */
async function copyFile(from: Folder, to: Folder, name: string, length: number): Promise<void> {
  const file = to.create(name);
  try {
    const chunks: Buffer[] = [];
    let chunkBytes = 0;
    for (const { bytes } of readChunks(from, { file: name, start: 0, end: length })) {
      chunks.push(bytes);
      if ((chunkBytes += bytes.length) < COPY_BYTES) continue;
      await file.appendDurably(chunks.splice(0));
      chunkBytes = 0;
    }
    await file.appendDurably(chunks);
  } finally {
    file.close();
  }
}

export function cannotWrite(code: string, { path }: Folder, cause: unknown): KeyloomError {
  if (isKeyloomError(cause)) return cause;
  const isFull = (cause as NodeJS.ErrnoException).code === 'ENOSPC';
  const remedy = isFull ? 'The disk is full: make room.' : 'Choose a folder that this process may write to.';
  const message = `Keyloom cannot write to ${path}: ${messageOf(cause)}. ${remedy}`;
  return new KeyloomError(isFull ? 'DISK_FULL' : code, message, { cause });
}
