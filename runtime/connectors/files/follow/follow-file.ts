/** Follows a path: the file that grows there, and each that takes its place. */
import { normalize } from 'node:path';
import { GzipCutShort } from '../bytes/content.js';
import { FileChanged } from '../bytes/raw-file.js';
import { cannotResume } from '../file-errors.js';
import { FileReader, type Reading } from '../file-reader.js';
import { findFiles } from '../find-files.js';
import { firstPosition } from '../first-position.js';
import { type FileBatch, type FilePosition, fingerprint } from '../position.js';
import { Unreadable } from '../unreadable.js';
import { pause } from './pause.js';
import { renamedFile, rotatedFiles, statIfThere } from './rotated-files.js';

/** A file is looked at the less often the longer it has been quiet. */
const QUIET_TIME_PER_PAUSE = 10;
const LONGEST_PAUSE_MS = 1000;

export async function* followFile(
  path: string,
  stored: FilePosition | undefined,
  reading: Reading,
  patterns: readonly string[],
): AsyncGenerator<FileBatch> {
  const { signal } = reading.context;
  const follower = new Follower(path, reading);
  try {
    await (stored ? follower.resume(stored) : follower.begin(patterns));
    let activeAtMs = performance.now();
    while (!signal.aborted) {
      for await (const batch of follower.catchUp()) {
        yield batch;
        activeAtMs = performance.now();
      }
      await pause(Math.min((performance.now() - activeAtMs) / QUIET_TIME_PER_PAUSE, LONGEST_PAUSE_MS), signal);
    }
  } finally {
    await follower.close();
  }
}

class Follower {
  /** On the live file, or on a rotated one that comes before it. */
  private reader: FileReader | undefined;
  /** While there is no reader: the file to start on next. */
  private upcoming: string;
  /** While there is no reader: where the last one stood in a file that then went missing, and its first bytes. */
  private lost: { position: FilePosition; head?: Buffer } | undefined;
  /** Of the live file when it was last read to its end. */
  private stamp = '';

  constructor(
    private readonly live: string,
    private readonly reading: Reading,
  ) {
    this.upcoming = live;
  }

  /** Rotated files that the source's patterns match are read first, by the split of their live file. */
  async begin(patterns: readonly string[]): Promise<void> {
    const named = new Set(patterns.map((pattern) => normalize(pattern)));
    const rotated = (await rotatedFiles(this.live)).filter((path) => !named.has(path));
    if (rotated.length === 0) return;
    const matched = new Set(await findFiles('', patterns, false));
    this.upcoming = rotated.find((path) => matched.has(path)) ?? this.live;
  }

  /** A file that went while nobody watched may have had more records, so that is an error. */
  async resume(position: FilePosition): Promise<void> {
    this.reader = await this.locate(position);
    if (this.reader) return;
    if (!position.gone) throw cannotResume(this.live);
    this.lost = { position };
  }

  /** Gives all that can be read now. */
  async *catchUp(): AsyncGenerator<FileBatch> {
    const stats = await statIfThere(this.live);
    const stamp = `${stats?.ino}:${stats?.size}:${stats?.mtimeNs}`;
    if (stamp === this.stamp && (this.reader?.path ?? this.upcoming) === this.live) return;
    // Unpacking cannot go on past an end that it has met.
    if (this.stamp && this.reader?.content.gzipped) yield* this.relocate(false);
    this.stamp = stamp;
    for (let more = true; more && !this.reading.context.signal.aborted;) {
      try {
        more = yield* this.step();
      } catch (error) {
        if (error instanceof GzipCutShort) return;
        if (!(error instanceof FileChanged)) throw error;
        yield* this.relocate(false);
      }
    }
  }

  async close(): Promise<void> {
    await this.reader?.close();
    this.reader = undefined;
  }

  /** Reads one file as far as it goes, and says whether there is another to turn to. */
  private async *step(): AsyncGenerator<FileBatch, boolean> {
    if (!this.reader) {
      const reader = await this.openUpcoming();
      if (reader) yield { records: [], position: reader.position };
      else if (this.upcoming === this.live) return false;
      else this.upcoming = (await rotatedFiles(this.live, this.upcoming))[0] ?? this.live;
      return true;
    }
    const { reader } = this;
    yield* this.drain(reader, true);
    if (String((await statIfThere(reader.path))?.ino) !== reader.position.inode) {
      yield* this.relocate(reader.content.raw.isHeld);
      return true;
    }
    if (reader.path === this.live) return false;
    // A program goes on writing to a rotated file until it is told to, which shows when the next one fills.
    const next = (await rotatedFiles(this.live, reader.path))[0] ?? this.live;
    if (next === this.live && !(await statIfThere(next))?.size) return false;
    yield* this.drain(reader, false);
    await this.close();
    this.upcoming = next;
    return true;
  }

  private async *drain(reader: FileReader, growing: boolean): AsyncGenerator<FileBatch> {
    for (let batch; (batch = await reader.next(growing));) yield batch;
  }

  /** Looks for the present file under its new name. If it has none, all that is `stillOpen` of it is its last. */
  private async *relocate(stillOpen: boolean): AsyncGenerator<FileBatch> {
    const old = this.reader;
    if (!old) return;
    const found = await this.locate(old.position);
    if (!found && stillOpen) yield* this.drain(old, false);
    await this.close();
    this.reader = found;
    if (found) return;
    this.upcoming = this.live;
    this.lost = { position: old.position, head: old.head };
    // With a file in its place, it remains to be seen whether that is a new one.
    if (!(await statIfThere(this.live))?.size) yield { records: [], position: { ...old.position, gone: true } };
  }

  private async openUpcoming(): Promise<FileReader | undefined> {
    const { upcoming, lost } = this;
    if (!(await statIfThere(upcoming))?.size) return undefined;
    // A file that is saved again is empty or missing for a moment.
    this.reader = lost && (await this.tryOpen(upcoming, lost.position));
    if (!this.reader) {
      const first = await firstPosition(upcoming, this.reading.options, upcoming === this.live).catch(unlessMissing);
      if (!first) return undefined;
      if (lost?.head && (await this.startsAs(lost.head, first))) throw cannotResume(this.live);
      this.reader = await this.tryOpen(upcoming, first);
    }
    if (this.reader) this.lost = undefined;
    return this.reader;
  }

  /** Whether the live file's first record is the one that `head` has. Then it was edited or cut, not rotated. */
  private async startsAs(head: Buffer, first: FilePosition): Promise<boolean> {
    const line = /^\s*\S[^\r\n]*[\r\n]/.exec(head.toString('latin1', first.offset));
    if (!line || first.layout.format === 'json') return false;
    const start = head.subarray(0, first.offset + line[0].length);
    const reader = await this.tryOpen(this.live, {
      ...first,
      offset: start.length,
      fingerprint: fingerprint(start, start),
    });
    await reader?.close();
    return reader !== undefined;
  }

  /** The inode comes before the name, since a new file may start as the old one did. */
  private async locate(position: FilePosition): Promise<FileReader | undefined> {
    const isLive = String((await statIfThere(this.live))?.ino) === position.inode;
    const renamed = isLive ? undefined : await renamedFile(this.live, position.inode);
    let reader = (renamed && (await this.tryOpen(renamed, position))) || (await this.tryOpen(this.live, position));
    if (reader) return reader;
    for (const copy of (await rotatedFiles(this.live)).reverse()) reader ??= await this.tryOpen(copy, position);
    return reader;
  }

  private async tryOpen(path: string, position: FilePosition): Promise<FileReader | undefined> {
    const reader = new FileReader(path, position, this.reading);
    try {
      await reader.open();
      return reader;
    } catch (error) {
      await reader.close();
      return error instanceof FileChanged || error instanceof Unreadable ? undefined : unlessMissing(error);
    }
  }
}

function unlessMissing(error: unknown): undefined {
  if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
  throw error;
}
