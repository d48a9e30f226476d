/** Finds, for each file that a log knows, the file on disk that has its content now: its home. */
import { EDGE_BYTES } from '../../position.js';
import { hasOwnTime, oldestFirst } from '../disk/age-order.js';
import { arePackedAlike, isBackup, shapeOf } from '../disk/names.js';
import type { Sighting } from '../disk/sighting.js';
import { isDistinctive, isOpen, type KnownFile, type Log, type OpenFile, type PastFile } from './log-position.js';

/** A copy of a growing file is begun a little before the last write that it takes in. */
const COPYING_MS = 10_000;
/** Some programs keep only whole seconds of a file's time. */
const TIME_SLACK_MS = 1000;

/** Whether a file under an unrelated name may be the known one, and not another log that starts alike. */
export async function mayHaveBecome(known: KnownFile, file: Sighting): Promise<boolean> {
  if (isBackup(file.path)) return false;
  if (file.is(known)) return (known.length > 0 || known.bornMs > 0) && file.holds(known);
  if (known.length === 0 || (file.bornMs > 0 && file.bornMs < known.modifiedMs - COPYING_MS)) return false;
  return isOpen(known) || known.state === 'ignored' ? file.holds(known) : file.endsAt(known);
}

/** What a file's name says for it. */
export interface Names {
  isRotated(path: string): boolean;
  isMatched(path: string): Promise<boolean>;
}

export class Homes {
  readonly of = new Map<KnownFile, Sighting>();
  /** The files that are no home. The live one is not among them. */
  readonly free: Set<Sighting>;
  readonly live: Sighting | undefined;
  private liveIsTaken = false;

  constructor(
    private readonly log: Log,
    private readonly path: string,
    files: readonly Sighting[],
    private readonly names: Names,
    private readonly hasWatched: boolean,
  ) {
    this.live = files.find((file) => file.path === path);
    this.free = new Set(files.filter((file) => file !== this.live));
  }

  get homeless(): KnownFile[] {
    const { past, open } = this.log;
    return [...past, ...open].filter((known) => known.state !== 'copy' && !this.of.has(known));
  }

  /** Whether the file that was being read is still the live one, so that nothing has been rotated. */
  get staysLive(): boolean {
    return this.log.open.some((known) => known.length > 0 && this.live && this.of.get(known) === this.live);
  }

  /**
   * Whether `file` repeats `other` because it is a copy, and not because the same lines were logged again. A follower that
   * watches sees each file while it is live. One that was down takes two numbers of one series for two files.
   */
  async isCopyOf(file: Sighting, other: Sighting): Promise<boolean> {
    if (!(await file.isWithin(other))) return false;
    if (file.is(other) || !this.names.isRotated(file.path)) return true;
    if (other === this.live) return file.modifiedMs > other.bornMs || this.staysLive;
    if (this.hasWatched || this.staysLive || !areOfOneSeries(file, other)) return true;
    const { length } = await file.whole();
    return length >= EDGE_BYTES && length < (await other.whole()).length;
  }

  /** Leaves out each file that is a copy of another. Of equal ones, that of the highest rank stays. */
  async withoutCopies(files: readonly Sighting[], rank: (file: Sighting) => number): Promise<Sighting[]> {
    const distinct = new Set(files);
    for (const file of files.toSorted((a, b) => rank(a) - rank(b))) {
      for (const other of distinct) {
        if (other === file || !(await this.isCopyOf(file, other))) continue;
        distinct.delete(file);
        break;
      }
    }
    return [...distinct];
  }

  /** Reads nothing of a past file that has not changed. */
  async findAmongKin(): Promise<void> {
    // A rotated file may be moved back, or a link may come to it after it was read.
    const returned = this.log.past.find((known) => known.state === 'read' && known.bornMs > 0 && this.live?.is(known));
    if (returned && (await this.live!.holds(returned))) this.settle(returned, this.live!);
    const byInode = new Map([...this.free].map((file) => [file.inode, file]));
    for (const known of this.homeless) {
      const file = byInode.get(known.inode);
      if (!file?.is(known) || !this.free.has(file) || (isOpen(known) && isBackup(file.path))) continue;
      // The file that was live may have been copied and emptied before it was renamed.
      if (isOpen(known) && known.path === this.path && known.length > 0 && this.log.phase !== 'upgraded') continue;
      if ((!isOpen(known) && known.stamp === file.stamp) || (await file.stillHolds(known))) this.settle(known, file);
    }
    // The longer a mark, the fewer files can hold it by chance.
    for (const known of this.homeless.sort((a, b) => b.length - a.length)) {
      const file = await (isOpen(known) ? this.findOpen(known) : this.findPast(known));
      if (file) this.settle(known, file);
    }
  }

  /**
   * Looks among `others` for those of `wanted` that have no home, and for a renamed file that a new one starts like. A
   * header alone is looked for only in files that were made after `seenAtMs`, when its own file was still there.
   */
  async findAmongOthers(wanted: readonly KnownFile[], others: readonly Sighting[], seenAtMs: number): Promise<void> {
    const taken = new Set([...this.of.values()].map(({ path }) => path));
    const byBirth = others.toSorted((a, b) => a.bornMs - b.bornMs);
    for (const known of wanted) {
      const untaken = byBirth.filter(({ path, inode }) => !taken.has(path) && inode !== this.live?.inode);
      const same = untaken.filter((file) => file.is(known));
      const copies = this.of.has(known) ? [] : untaken.filter((file) => isDistinctive(known) || file.bornMs > seenAtMs);
      for (const file of [...same, ...copies]) {
        if (!(await mayHaveBecome(known, file))) continue;
        this.settle(known, file);
        taken.add(file.path);
        break;
      }
    }
  }

  /** The known file whose home has all the content of `file`. */
  async originalOf(file: Sighting): Promise<KnownFile | undefined> {
    for (const [known, home] of this.of) if (await this.isCopyOf(file, home)) return known;
    return undefined;
  }

  async knownCopy(file: Sighting): Promise<PastFile | undefined> {
    const copies = this.log.past.filter(({ state }) => state === 'copy');
    const unchanged = copies.find((copy) => file.is(copy) && copy.stamp === file.stamp);
    if (unchanged) return unchanged;
    for (const copy of copies) if (await file.endsAt(copy)) return copy;
    return undefined;
  }

  /** The home of the last file that was rotated, as far as is known. */
  newestRotated(): Sighting | undefined {
    const known = [...this.log.past.filter(({ state }) => state === 'read'), ...this.log.open];
    return known.map((each) => this.of.get(each)).findLast((file) => file && file !== this.live);
  }

  private settle(known: KnownFile, file: Sighting): void {
    if (this.of.get(known) === this.live) this.liveIsTaken = false;
    if (file === this.live) this.liveIsTaken = true;
    this.of.set(known, file);
    this.free.delete(file);
  }

  private async findPast(known: PastFile): Promise<Sighting | undefined> {
    const holders: Sighting[] = [];
    for (const file of await this.holdersOf(known)) {
      const isLater =
        file.gzipped && file.bornMs > 0 && hasOwnTime(file) && file.modifiedMs > known.modifiedMs + TIME_SLACK_MS;
      if (!(await file.endsAt(known))) holders.push(file);
      else if (!isLater || this.hasWatched || known.state !== 'read') return file;
    }
    return isDistinctive(known) ? this.fullest(known, holders) : undefined;
  }

  /**
   * A live file that still holds a header may have been copied, emptied and given the same header again. The copy then has
   * content that the live file lacks.
   */
  private async findOpen(known: OpenFile): Promise<Sighting | undefined> {
    const mayBeLive = !this.liveIsTaken && (known.path === this.path || this.live?.is(known));
    const live = mayBeLive && (await this.live?.stillHolds(known)) ? this.live : undefined;
    if (known.length === 0 || (this.log.phase === 'upgraded' && live?.is(known) && !isDistinctive(known))) return live;
    const candidates: Sighting[] = [];
    for (const file of await this.holdersOf(known)) {
      const isLikely = file.is(known) || this.names.isRotated(file.path) || (await this.names.isMatched(file.path));
      if (isBackup(file.path) || (!isLikely && (live || !isDistinctive(known)))) continue;
      if (file.is(known)) {
        candidates.push(file);
        continue;
      }
      const mayBeCopy =
        live?.is(known) || (isDistinctive(known) && (this.hasWatched || !this.names.isRotated(file.path)));
      if (live && mayBeCopy && (await file.isWithin(live))) continue;
      const isLonger = (await file.whole()).length > known.length;
      if ((isLonger || live) && (await this.knownCopy(file))) continue;
      const isPacked = [...this.of.values()].some(({ path }) => arePackedAlike(path, file.path));
      if ((isLonger || isPacked) && (await this.originalOf(file))) continue;
      candidates.push(file);
    }
    // A log that is emptied and starts again with its banner has not been saved again.
    return (
      (await this.fullest(known, candidates)) ?? (known.state === 'gone' && !isDistinctive(known) ? undefined : live)
    );
  }

  private async holdersOf(known: KnownFile): Promise<Sighting[]> {
    const holders: Sighting[] = [];
    for (const file of this.free) if (await file.holds(known)) holders.push(file);
    return holders;
  }

  /** The oldest of those that are no mere copy of another. */
  private async fullest(known: KnownFile, files: readonly Sighting[]): Promise<Sighting | undefined> {
    const rank = (file: Sighting): number => (file.is(known) ? 4 : rankOf(file, this.names));
    return oldestFirst(this.path, await this.withoutCopies(files, rank), this.newestRotated())[0];
  }
}

export function areOfOneSeries(a: Sighting, b: Sighting): boolean {
  return shapeOf(a.path) === shapeOf(b.path) && !arePackedAlike(a.path, b.path);
}

/** The name of a rotated file tells its age, and a plain file is whole before its gzip is. */
export function rankOf(file: Sighting, names: Names): number {
  return (names.isRotated(file.path) ? 2 : 0) + (file.gzipped ? 0 : 1);
}
