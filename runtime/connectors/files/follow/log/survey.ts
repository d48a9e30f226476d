/** Brings what a log knows up to date with the files on disk: which have moved, which are copies and which are new. */
import { basename, dirname, join } from 'node:path';
import { KeyloomError } from '../../../../../actors/checks/errors.js';
import { explain } from '../../file-errors.js';
import { isOneSeries, isRotatedAfter, oldestFirst } from '../disk/age-order.js';
import { hasSuffixOf, isBackup, looksRotated, numbersOf, shapeOf } from '../disk/names.js';
import type { Sighting } from '../disk/sighting.js';
import { Homes, type Names, rankOf } from './homes.js';
import type { LogFiles } from './log-files.js';
import { isOpen, type KnownFile, type Log, type OpenFile, type PastFile, pastFile } from './log-position.js';
import { afterAdding, checkIsCopy, isAddedFrom } from './repeats.js';

/** What only a follower that has been watching can know. */
export interface Witness {
  /** False for the first survey after a start. */
  readonly hasWatched: boolean;
  /** When the files were last seen as the log knows them. Infinity at a start. */
  readonly seenAtMs: number;
  /** The first bytes that were read of the live file. */
  readonly head: Buffer | undefined;
  /** Whether the host can have seen this file in the log's position. If not, it may give the file a split of its own. */
  isClaimed(known: OpenFile): boolean;
}

export interface Findings {
  /** Files that have no home keep their entries as they were. */
  readonly log: Log;
  readonly homes: Map<KnownFile, Sighting>;
  /** Past files that have been written to or are live again, with their homes. */
  readonly grown: readonly (readonly [PastFile, Sighting])[];
  /** Whether the log has a copy whose original is still to be read. */
  readonly hasUnmarkedCopy: boolean;
  /** Whether a copy was found that lacks the last lines which were read of the live file. */
  readonly hasShortCopy: boolean;
}

/** Used once. It changes nothing that it is given, since files may move while it runs and spoil its findings. */
export class Survey implements Names {
  private readonly homes: Homes;
  private readonly live: string;
  private readonly strays: readonly Sighting[];
  /** What is to be remembered of the files that are neither a home nor new. */
  private readonly passed: PastFile[] = [];
  private shape: string | undefined;
  private matches: Promise<Set<string>> | undefined;
  private hasUnmarkedCopy = false;
  private hasShortCopy = false;

  constructor(
    private readonly log: Log,
    private readonly place: LogFiles,
    files: readonly Sighting[],
    private readonly witness: Witness,
  ) {
    this.live = place.live;
    this.shape = log.shape;
    const own = files.filter((file) => place.isKin(file.path));
    this.strays = files.filter((file) => !place.isKin(file.path));
    this.homes = new Homes(log, this.live, own, this, witness.hasWatched);
  }

  async run(): Promise<Findings> {
    const { log, homes } = this;
    await homes.findAmongKin();
    await this.findStrays();
    for (const known of log.open) {
      const home = homes.of.get(known);
      if (known.wasLive && home && home !== homes.live) this.shape = shapeOf(home.path);
    }
    await this.findLaterStrays();
    await this.findShelved();
    await this.releaseFilled();
    const fresh = await this.sortOut(await this.unknownFiles());
    return this.findings(fresh);
  }

  private async findStrays(): Promise<void> {
    const { homes, place, witness } = this;
    const isReplaced = (known: OpenFile): boolean =>
      !!homes.live && homes.of.get(known) === homes.live && !homes.live.is(known);
    const wanted = (): KnownFile[] => [
      ...homes.homeless.filter(({ state }) => state !== 'gone'),
      ...this.log.open.filter(isReplaced),
    ];
    await homes.findAmongOthers(wanted(), this.strays, Infinity);
    if (wanted().length === 0) return;
    const matched = await (this.matches ??= place.matched());
    const others = await place.others(matched);
    const unmatched = others.filter(({ path }) => !matched.has(path));
    const isClaimed = (known: KnownFile): boolean => !isOpen(known) || witness.isClaimed(known);
    await homes.findAmongOthers(wanted().filter(isClaimed), others, witness.seenAtMs);
    await homes.findAmongOthers(
      wanted().filter((known) => !isClaimed(known)),
      unmatched,
      witness.seenAtMs,
    );
  }

  /** A file that was empty when it was last seen is as new as any, and takes its place among the new ones by age. */
  private async releaseFilled(): Promise<void> {
    const { homes } = this;
    for (const known of this.log.open) {
      const home = homes.of.get(known);
      if (known.length > 0 || !home || home === homes.live || (await home.head()).length === 0) continue;
      homes.of.delete(known);
      homes.free.add(home);
    }
  }

  /** Where the live file has gone to an unrelated name, those that followed it have gone to names of the same form. */
  private async findLaterStrays(): Promise<void> {
    const { homes, place } = this;
    const moved = this.log.open.flatMap((known) => (known.wasLive && homes.of.get(known)) || []);
    const stray = moved.findLast(({ path }) => !place.isKin(path));
    if (!stray) return;
    const taken = new Set([...homes.of.values()].map(({ path }) => path));
    for (const file of await place.others(await (this.matches ??= place.matched()))) {
      if (!taken.has(file.path) && isRotatedAfter(stray, file)) homes.free.add(file);
    }
  }

  /** An empty file leaves no content to look for, so what was rotated from it into another folder is told by its time. */
  private async findShelved(): Promise<void> {
    const { homes } = this;
    const sinceMs = this.witness.hasWatched ? undefined : this.emptySinceMs;
    if (sinceMs === undefined) return;
    const taken = new Set([...homes.of.values(), ...homes.free].map(({ path }) => path));
    for (const file of await this.place.shelved()) {
      if (!taken.has(file.path) && file.modifiedMs > sinceMs && !(await this.isMatched(file.path)))
        homes.free.add(file);
    }
  }

  /** If the live file was empty or absent when it was last seen: a time before all that has been written to it since. */
  private get emptySinceMs(): number | undefined {
    const { open, past, sinceMs } = this.log;
    const atLive = open.findLast(({ path, state }) => path === this.live && state === 'present');
    if (atLive && atLive.length > 0) return undefined;
    const times = [...past, ...open].map(({ modifiedMs }) => modifiedMs).filter(Number.isFinite);
    return sinceMs ?? (atLive ? Math.max(atLive.modifiedMs, ...times) : undefined);
  }

  /** The files with content that no other file of the log has. */
  private async unknownFiles(): Promise<Sighting[]> {
    const { homes } = this;
    const unknown: Sighting[] = [];
    for (const file of homes.free) {
      const copy = await homes.knownCopy(file);
      if (copy) this.passed.push(pastFile('copy', copy, file));
      else if ((await file.head()).length === 0) await this.checkReadable(file);
      else if (!(await this.passAsCopy(file))) unknown.push(file);
    }
    const distinct = await homes.withoutCopies(unknown, (file) => rankOf(file, this));
    if (distinct.length < unknown.length) this.hasUnmarkedCopy = true;
    return distinct;
  }

  private async passAsCopy(file: Sighting): Promise<boolean> {
    const original = (await this.homes.originalOf(file)) ?? (await this.emptiedOriginalOf(file));
    const { live, of, free } = this.homes;
    const isUnseen = !this.witness.hasWatched && this.log.phase === 'following' && this.isRotated(file.path);
    if (isUnseen && original && live && of.get(original) === live && original.length > 0) {
      await checkIsCopy(file, live, [...free, ...of.values()]);
    }
    if (!original) {
      const isOfLive = live !== undefined && (await this.homes.isCopyOf(file, live));
      this.hasUnmarkedCopy ||= isOfLive;
      return isOfLive;
    }
    const mark = await file.whole();
    const isRead = original.length >= mark.length && (!isOpen(original) || original.position !== undefined);
    if (isRead || original.state === 'ignored') this.passed.push(pastFile('copy', mark, file));
    else this.hasUnmarkedCopy = true;
    return true;
  }

  /** Lines that are written between the copying and the emptying of a file can be read, and yet be in no file. */
  private async emptiedOriginalOf(file: Sighting): Promise<KnownFile | undefined> {
    const { head } = this.witness;
    const lost = this.homes.homeless.find((known) => isOpen(known) && known.path === this.live);
    if (!head || !lost) return undefined;
    const start = await file.head();
    if (!start.equals(head.subarray(0, start.length)) || (await file.whole()).length >= lost.length) return undefined;
    this.hasShortCopy = true;
    return lost;
  }

  /** A file in a form that cannot be unpacked matters if the source asks for it, or if it is newer than what was read. */
  private async checkReadable(file: Sighting): Promise<void> {
    if (!file.unreadable) return;
    const rotated = this.log.open.map((known) => this.homes.of.get(known)).find((home) => home !== this.homes.live);
    const isBetween =
      this.isRotated(file.path) && file.modifiedMs > (rotated?.modifiedMs ?? this.emptySinceMs ?? Infinity);
    if ((isBetween && !this.witness.hasWatched) || (await this.isMatched(file.path))) {
      throw explain(file.path, file.unreadable);
    }
  }

  /** Gives those to be read, oldest first, and passes over the others. */
  private async sortOut(unknown: readonly Sighting[]): Promise<Sighting[]> {
    const { log, homes, live } = this;
    const hasRotated = log.phase !== 'new' && !homes.staysLive;
    const before = this.beforeUpgrade(unknown);
    const fresh: Sighting[] = [];
    for (const file of unknown) {
      const isWanted =
        !before.has(file) &&
        !(isBackup(file.path) && log.phase !== 'new') &&
        (((hasRotated || file.modifiedMs >= (log.sinceMs ?? Infinity)) && this.isRotated(file.path)) ||
          (await this.isMatched(file.path)));
      if (isWanted) fresh.push(file);
      else this.passed.push(pastFile('ignored', await file.headMark(), file));
    }
    const ordered = oldestFirst(live, fresh, homes.newestRotated());
    const tie = ordered.findIndex((file, i) => i > 0 && file.modifiedMs === ordered[i - 1].modifiedMs);
    if (hasRotated && tie > 0 && ordered[tie].bornMs === ordered[tie - 1].bornMs && !isOneSeries(live, fresh)) {
      throw new KeyloomError(
        'SOURCE_CANNOT_RESUME',
        `${ordered[tie - 1].path} and ${ordered[tie].path} were both rotated from ${live}, and neither their names nor ` +
          'their times tell which came first. Touch the later one, and start again.',
      );
    }
    return ordered;
  }

  /** The position of a single file says nothing of those that were rotated before it, which are not to be read again. */
  private beforeUpgrade(unknown: readonly Sighting[]): Set<Sighting> {
    if (this.log.phase !== 'upgraded') return new Set();
    const rotated = unknown.filter(({ path }) => hasSuffixOf(this.live, path));
    const home = this.homes.of.get(this.log.open[0]);
    if (!home || home === this.homes.live) return new Set(rotated);
    const series = [...unknown.filter(({ path }) => shapeOf(path) === shapeOf(home.path)), home];
    const ordered = oldestFirst(this.live, series);
    const otherwiseNamed = rotated.filter((file) => !series.includes(file) && file.modifiedMs <= home.modifiedMs);
    return new Set([...ordered.slice(0, ordered.indexOf(home)), ...otherwiseNamed]);
  }

  private async findings(fresh: readonly Sighting[]): Promise<Findings> {
    const { log, homes: found, hasUnmarkedCopy, hasShortCopy } = this;
    const homes = new Map<KnownFile, Sighting>();
    const place = async (file: Sighting, known?: OpenFile): Promise<OpenFile> => {
      const { path, inode, bornMs, modifiedMs } = file;
      const mark = known?.position ? known : await file.headMark();
      const wasLive = path === this.live || (known?.wasLive ?? false);
      const placed: OpenFile = { ...mark, state: 'present', path, inode, bornMs, modifiedMs, wasLive };
      homes.set(placed, file);
      return placed;
    };
    const past: PastFile[] = [];
    const grown: [PastFile, Sighting][] = [];
    let archived: OpenFile | undefined;
    const lost = log.open.find((known) => known.path === this.live && known.length > 0 && !found.of.has(known));
    for (const known of log.past) {
      const home = found.of.get(known);
      if (!home) continue;
      if (home === found.live) {
        grown.push([known, home]);
        continue;
      }
      let entry = pastFile(known.state, known, home, known.line);
      if (known.state === 'read' && home.stamp !== known.stamp && !(await home.endsAt(known))) {
        // A name with no number, as `app.log.old`, may be given one live file after another.
        const isArchive = numbersOf(this.live, home.path).length === 0;
        const extended = isArchive && lost ? await afterAdding(known, home, lost) : undefined;
        if (extended) archived = lost;
        const isCopy = isArchive && !lost && found.live && (await isAddedFrom(known, home, await found.live.head()));
        if (isCopy) entry = known;
        else {
          grown.push([extended ?? known, home]);
          continue;
        }
      }
      past.push(entry);
      homes.set(entry, home);
    }

    const open: OpenFile[] = [];
    let atLive: OpenFile | undefined;
    for (const known of log.open.filter((each) => each !== archived)) {
      const home = found.of.get(known);
      if (home && home === found.live) atLive = known;
      else open.push(home ? await place(home, known) : known);
    }
    for (const file of fresh) open.push(await place(file));
    if (found.live) open.push(await place(found.live, atLive));

    const next: Log = { ...log, open, past: [...past, ...this.passed], shape: this.shape, phase: 'following' };
    delete next.sinceMs;
    return { log: next, homes, grown, hasUnmarkedCopy, hasShortCopy };
  }

  isRotated(path: string): boolean {
    return looksRotated(this.live, join(dirname(this.live), basename(path))) || shapeOf(path) === this.shape;
  }

  async isMatched(path: string): Promise<boolean> {
    return (await (this.matches ??= this.place.matched())).has(path);
  }
}
