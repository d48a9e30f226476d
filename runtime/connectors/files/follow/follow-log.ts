/** Follows a log: the file that grows at a path, and each file that it is rotated to, in the order of writing. */
import { crc32 } from 'node:zlib';
import { GzipCutShort } from '../bytes/content.js';
import { FileChanged } from '../bytes/raw-file.js';
import { FileReader, type Reading } from '../file-reader.js';
import { EDGE_BYTES, type FilePosition } from '../position.js';
import { mayBeUnmounted } from './disk/folder-listing.js';
import { looksRotated, shapeOf } from './disk/names.js';
import type { Sighting } from './disk/sighting.js';
import { LogFiles } from './log/log-files.js';
import { type Log, logAt, type LogPosition, type OpenFile, pastFile, positionOf } from './log/log-position.js';
import { LogWatch } from './log/log-watch.js';
import { isYoungerThan, Losses } from './log/losses.js';
import { startPosition } from './log/start-position.js';
import type { Witness } from './log/survey.js';
import { withoutHoles } from './log/without-holes.js';
import { pause } from './pause.js';

/** A log is looked at the less often the longer it has been quiet, and the more files it has. */
const QUIET_TIME_PER_PAUSE = 10;
const PAUSE_MS_PER_FILE = 1;
const LONGEST_PAUSE_MS = 1000;
/** How long the writer of a rotated file has to end its last line. */
const LAST_LINE_MS = 1000;
/** How long a log that has no file left waits for another, before it is over. */
const LINGER_MS = 2000;

export interface LogBatch {
  records: unknown[];
  position: LogPosition;
}

export async function* followLog(
  path: string,
  stored: LogPosition | FilePosition | undefined,
  reading: Reading,
  patterns: readonly string[],
): AsyncGenerator<LogBatch> {
  const { signal } = reading.context;
  const log = logAt(path, stored);
  if (log.phase === 'over') return;
  if (log.phase === 'upgraded') log.open = [await withoutHoles(log.open[0], reading.options.encoding)];
  const place = new LogFiles(path, log.apart, patterns, reading.options.encoding);
  const follower = new Follower(log, place, reading);
  try {
    let activeAtMs = performance.now();
    while (!signal.aborted) {
      for await (const batch of follower.catchUp()) {
        yield batch;
        activeAtMs = performance.now();
      }
      const quietMs = performance.now() - activeAtMs;
      if (quietMs > LINGER_MS && follower.fileCount === 0 && !place.isNamed && !(await mayBeUnmounted(path))) {
        return yield { records: [], position: positionOf({ open: [], past: [], apart: [], phase: 'over' }) };
      }
      const wantedMs = Math.max(quietMs / QUIET_TIME_PER_PAUSE, follower.fileCount * PAUSE_MS_PER_FILE);
      await pause(Math.min(wantedMs, LONGEST_PAUSE_MS), signal);
    }
  } finally {
    await follower.close();
  }
}

class Follower {
  private readonly watch: LogWatch;
  private readonly losses: Losses;
  private readonly reading: Reading;
  /** On the file that was read last. While it is open, that file can be read to its end even if it is deleted. */
  private reader: FileReader | undefined;
  /** Of a batch that may yet be dropped. */
  private deadLetters: [record: unknown, error: Error][] = [];
  /** By path: the file's stamp when it last had nothing more to give. */
  private readonly drainedAt = new Map<string, number>();
  /** The inodes of files that may have left the log's names before the host could see them in a position. */
  private readonly unclaimed = new Set<number>();
  private hasWatched = false;
  private hasUnmarkedCopy = false;

  constructor(
    private log: Log,
    private readonly place: LogFiles,
    private readonly given: Reading,
  ) {
    this.watch = new LogWatch(place, given.options);
    this.losses = new Losses(place.live);
    const deadLetter = (record: unknown, error: Error): void => void this.deadLetters.push([record, error]);
    this.reading = { ...given, context: { ...given.context, deadLetter } };
  }

  get fileCount(): number {
    return this.watch.fileCount;
  }

  /** Gives all that can be read now. */
  async *catchUp(): AsyncGenerator<LogBatch> {
    try {
      if (await this.watch.look(this.log)) yield* this.survey();
      for (const known of this.log.open.filter(({ state }) => state === 'present')) {
        if (this.given.context.signal.aborted || !(yield* this.read(known))) return;
      }
    } catch (error) {
      if (!(error instanceof FileChanged) && (error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
      this.watch.distrust();
    }
  }

  async close(): Promise<void> {
    const { reader } = this;
    this.reader = undefined;
    this.deadLetters = [];
    await reader?.close();
  }

  private async *survey(): AsyncGenerator<LogBatch> {
    const { watch, losses, unclaimed } = this;
    const { live } = this.place;
    const witness: Witness = {
      hasWatched: this.hasWatched,
      seenAtMs: watch.seenAtMs,
      head: losses.heads.get(live),
      isClaimed: ({ inode }) => !unclaimed.has(inode),
    };
    const { log, homes, hasUnmarkedCopy, hasShortCopy } = await watch.survey(this.log, witness);
    const open: OpenFile[] = [];
    for (const known of log.open) {
      if (homes.has(known)) open.push(known);
      else if (!(hasShortCopy && known.path === live)) {
        const kept = await losses.judge(yield* this.readDeleted(known), watch.at(known.path), witness);
        if (kept) open.push(kept);
      }
    }
    for (const known of open) {
      const isClaimed = ({ inode, length }: OpenFile): boolean => inode === known.inode && length > 0;
      if (!known.position && !this.log.open.some(isClaimed)) unclaimed.add(known.inode);
    }
    for (const path of losses.heads.keys()) if (!open.some((known) => known.path === path)) losses.heads.delete(path);
    if (!open.some((known) => this.isReading(known))) await this.close();
    this.drainedAt.clear();
    this.log = { ...log, open };
    this.hasWatched = true;
    this.hasUnmarkedCopy = hasUnmarkedCopy;
    yield this.batchOf([]);
    if (unclaimed.size > 0) await watch.confirm(this.log);
    unclaimed.clear();
  }

  /** Gives the entry as it is after that. */
  private async *readDeleted(known: OpenFile): AsyncGenerator<LogBatch, OpenFile> {
    const { reader } = this;
    if (!reader?.content.raw.isHeld || reader.position !== known.position) return known;
    if (this.watch.at(known.path)?.is(known)) return known;
    for (let batch; (batch = await reader.next(false).catch(unlessCutOff));) {
      known = this.advance(known, reader);
      yield this.batchOf(batch.records);
    }
    return this.replace(known, { isDrained: true });
  }

  /** Reads a file as far as it goes, and says whether those after it may be read. */
  private async *read(known: OpenFile): AsyncGenerator<LogBatch, boolean> {
    const file = this.watch.at(known.path)!;
    const hasEnded = this.hasEnded(known);
    if (!hasEnded && this.drainedAt.get(file.path) === file.stamp) return true;
    try {
      known = yield* this.drain(known, file, true);
      if (hasEnded) {
        const isWhole = known.position ? await file.endsAt(known) : file.size === 0;
        if (!isWhole && isYoungerThan(file, LAST_LINE_MS)) return false;
        if (!isWhole) known = yield* this.drain(known, file, false);
      }
    } catch (error) {
      // Unpacking cannot go on past an end that it has met.
      await this.close();
      // What looks like bad input may be a file that has just been emptied.
      await this.watch.confirm(this.log);
      if (!(error instanceof GzipCutShort)) throw error;
      this.drainedAt.set(file.path, file.stamp);
      return true;
    }
    if (this.given.context.signal.aborted) return false;
    if (hasEnded) await this.retire(known, file);
    else if (file.path === this.place.live || known.isDrained) return true;
    else this.replace(known, { isDrained: true });
    yield this.batchOf([]);
    return true;
  }

  /** A program goes on writing to a rotated file until it is told to, which shows when the next one fills. */
  private hasEnded(known: OpenFile): boolean {
    const { open, shape } = this.log;
    const { live } = this.place;
    if (known.path === live) return false;
    const isRotated = known.wasLive || looksRotated(live, known.path) || shapeOf(known.path) === shape;
    return isRotated && open.slice(open.indexOf(known) + 1).some((next) => next.state === 'present' && next.length > 0);
  }

  /** Gives the entry as it is after that. */
  private async *drain(known: OpenFile, file: Sighting, growing: boolean): AsyncGenerator<LogBatch, OpenFile> {
    const reader = await this.readerOf(known, file, growing);
    if (reader === 'later') return known;
    for (let batch; reader && (batch = await reader.next(growing));) {
      // Until its first bytes tell it from others, only the folder shows that a file was copied and emptied.
      if (!known.position || known.length < EDGE_BYTES) await this.watch.confirm(this.log);
      known = this.advance(known, reader);
      if (this.hasUnmarkedCopy) this.watch.surveySoon();
      yield this.batchOf(batch.records);
    }
    if (reader?.content.gzipped || (reader && !known.position)) await this.close();
    this.drainedAt.set(file.path, file.stamp);
    return known;
  }

  /** Undefined while the file is too short to read. */
  private async readerOf(known: OpenFile, file: Sighting, growing: boolean): Promise<FileReader | 'later' | undefined> {
    if (this.isReading(known)) return this.reader;
    const { log } = this;
    const isEmpty = !known.position && known.length === 0 && !file.unreadable;
    const position = isEmpty
      ? undefined
      : (known.position ?? (await startPosition(file, log.header, this.given.options, growing)));
    if (!position) return undefined;
    if (!known.position) {
      if (!(await this.losses.allowStart(log, file, position))) return 'later';
      log.header = { layout: position.layout, inode: file.inode, bornMs: file.bornMs };
    }
    await this.close();
    const reader = (this.reader = new FileReader(file.path, position, this.reading));
    await reader.open();
    if (Number(reader.position.inode) !== file.inode) throw new FileChanged();
    if (known.position) {
      reader.position = known.position;
      this.losses.note(reader);
    }
    return reader;
  }

  private isReading({ state, path, inode, position }: OpenFile): boolean {
    const { reader } = this;
    if (state !== 'present' || reader?.path !== path) return false;
    return reader.position === position && Number(reader.content.raw.inode) === inode;
  }

  private advance(known: OpenFile, reader: FileReader): OpenFile {
    const { position, head } = reader;
    const hasHead = known.position && known.length >= EDGE_BYTES && known.head !== 0;
    const mark = {
      length: position.offset,
      fingerprint: position.fingerprint,
      head: hasHead ? known.head : crc32(head),
    };
    this.losses.note(reader);
    return this.replace(known, { ...mark, position, isDrained: false });
  }

  private replace(known: OpenFile, changes: Partial<OpenFile>): OpenFile {
    const changed = { ...known, ...changes };
    this.log.open = this.log.open.map((each) => (each === known ? changed : each));
    return changed;
  }

  private async retire(known: OpenFile, file: Sighting): Promise<void> {
    const { log } = this;
    await this.close();
    log.open = log.open.filter((each) => each !== known);
    if (known.length > 0) log.past = [...log.past, pastFile('read', known, file, known.position?.place.line ?? 1)];
  }

  private batchOf(records: unknown[]): LogBatch {
    for (const [record, error] of this.deadLetters.splice(0)) this.given.context.deadLetter(record, error);
    return { records, position: positionOf(this.log) };
  }
}

function unlessCutOff(error: unknown): undefined {
  if (error instanceof FileChanged || error instanceof GzipCutShort) return undefined;
  throw error;
}
