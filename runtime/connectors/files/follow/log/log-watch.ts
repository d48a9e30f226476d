/** Keeps a log's entries in step with its files, and says when they can be trusted. */
import { FileChanged } from '../../bytes/raw-file.js';
import type { ReadOptions } from '../../file-options.js';
import type { Mark, Sighting } from '../disk/sighting.js';
import type { LogFiles } from './log-files.js';
import type { Log, OpenFile } from './log-position.js';
import { positionAfter, startPosition } from './start-position.js';
import { type Findings, Survey, type Witness } from './survey.js';

/** After this many surveys in a row were spoiled, a file that only grows no longer spoils one. */
const STRICT_TRIES = 4;
/** How far the times of files lag behind the clock. */
const CLOCK_TICK_MS = 10;

export class LogWatch {
  /** When a look last showed the files as they were surveyed, by the file system's clock. */
  seenAtMs = Infinity;
  /** By path, as of the last look. */
  private files = new Map<string, Sighting>();
  /** Undefined while a survey is due. */
  private surveyed: { files: readonly Sighting[]; liveHead: Mark | undefined } | undefined;
  private recalled = new Map<number, Sighting>();
  private spoiled = 0;
  private isSurveyWanted = false;

  constructor(
    private readonly place: LogFiles,
    private readonly options: ReadOptions,
  ) {}

  get fileCount(): number {
    return this.files.size;
  }

  at(path: string): Sighting | undefined {
    return this.files.get(path);
  }

  distrust(): void {
    this.surveyed = undefined;
  }

  /** Asks for another survey, although the last one still holds. */
  surveySoon(): void {
    this.isSurveyWanted = true;
  }

  /** Says whether a survey is due. A file that has been read from and grows needs none. */
  async look(log: Log): Promise<boolean> {
    const nowMs = Date.now() - CLOCK_TICK_MS;
    const files = await this.place.look();
    const hasChanged = (known: OpenFile): boolean => {
      const [now, before] = [files.find(({ path }) => path === known.path), this.files.get(known.path)];
      return now?.stamp !== before?.stamp && (!known.position || (now?.size ?? 0) <= (before?.size ?? 0));
    };
    const isDue =
      !this.surveyed ||
      this.isSurveyWanted ||
      !this.areAlike(files, this.surveyed.files, log) ||
      log.open.some(hasChanged);
    if (isDue) this.distrust();
    else this.seenAtMs = nowMs;
    this.files = new Map(files.map((file) => [file.path, file]));
    return isDue;
  }

  /** Of the files of the last look. Throws `FileChanged` if they moved meanwhile. */
  async survey(log: Log, witness: Witness): Promise<Findings> {
    const files = [...this.files.values()];
    const live = this.at(this.place.live);
    for (const file of files) if (file !== live) file.recall(this.recalled.get(file.inode));
    this.spoiled++;
    const nowMs = Date.now() - CLOCK_TICK_MS;
    const liveHead = await live?.headMark();
    const findings = await new Survey(log, this.place, files, witness).run();
    await this.reopenGrown(findings);
    const strays = [...findings.homes.values()].filter(({ path }) => !this.place.isKin(path));
    this.place.keepInSight(strays.map(({ path }) => path));
    const all = [...files.filter(({ path }) => this.place.isKin(path)), ...strays];
    if (!(await this.stillShows(all, liveHead, this.spoiled > STRICT_TRIES ? findings.log : log))) {
      throw new FileChanged();
    }
    this.spoiled = 0;
    this.isSurveyWanted = false;
    this.seenAtMs = nowMs;
    this.surveyed = { files: all, liveHead };
    this.files = new Map(all.map((file) => [file.path, file]));
    this.recalled = new Map(all.filter((file) => file !== live).map((file) => [file.inode, file]));
    return findings;
  }

  /** Throws `FileChanged` if a file has been rotated since the last survey. */
  async confirm(log: Log): Promise<void> {
    const { surveyed } = this;
    if (!surveyed || !(await this.stillShows(surveyed.files, surveyed.liveHead, log))) throw new FileChanged();
  }

  private async stillShows(files: readonly Sighting[], liveHead: Mark | undefined, log: Log): Promise<boolean> {
    const now = await this.place.look();
    if (!this.areAlike(now, files, log)) return false;
    const [live, before] = [now, files].map((each) => each.find(({ path }) => path === this.place.live)!);
    return !liveHead || (before.isSettled && before.stamp === live.stamp) || live.holds(liveHead);
  }

  /** Whether the same files have the same names, and only those that may grow have been written to. */
  private areAlike(now: readonly Sighting[], before: readonly Sighting[], log: Log): boolean {
    const byPath = new Map(before.map((file) => [file.path, file]));
    const mayGrow = (file: Sighting): boolean =>
      file.path === this.place.live ||
      log.open.some(({ inode }) => inode === file.inode) ||
      log.past.some(({ inode, state }) => inode === file.inode && state === 'ignored');
    const isAlike = (file: Sighting, earlier = byPath.get(file.path)): boolean =>
      earlier?.inode === file.inode && (earlier.stamp === file.stamp || mayGrow(file));
    return now.length === before.length && now.every((file) => isAlike(file));
  }

  /** A program may write to a rotated file even after the next one has begun. */
  private async reopenGrown({ log, homes, grown }: Findings): Promise<void> {
    for (const [known, file] of grown.toReversed()) {
      const start = await startPosition(file, log.header, this.options, false);
      if (!start) throw new FileChanged();
      const { length, fingerprint, head } = known;
      const { path, inode, bornMs, modifiedMs } = file;
      const position = await positionAfter(known, file, start);
      const mark = { length, fingerprint, head };
      const entry: OpenFile = { ...mark, state: 'present', path, inode, bornMs, modifiedMs, wasLive: true, position };
      if (path === this.place.live) log.open[log.open.length - 1] = entry;
      else log.open.unshift(entry);
      homes.set(entry, file);
    }
  }
}
