/** Tells, of the matched files that are named after no log, the new ones from those that were renamed or copied from one. */
import { FileChanged } from '../bytes/raw-file.js';
import { isRotatedAfter } from './disk/age-order.js';
import type { Mark, Sighting } from './disk/sighting.js';
import { mayHaveBecome } from './log/homes.js';
import { isOpen, type KnownFile, type Log } from './log/log-position.js';

export interface Sorted {
  readonly fresh: Sighting[];
  /** Those whose content is a log's, each with the mark of its head. */
  readonly known: { file: Sighting; mark: Mark }[];
}

export class Newcomers {
  /** By inode, so that a file which does not change is read once. */
  private recalled = new Map<number, Sighting>();
  /** The stamps of copies whose content has all been read. They stay copies when their originals go. */
  private copies = new Set<number>();

  /** A file that is in neither list is too short to tell, or starts as another does. It is asked about again. */
  async sort(
    unowned: readonly Sighting[],
    owned: readonly Sighting[],
    logs: readonly Log[],
    isFirstStart: boolean,
  ): Promise<Sorted> {
    if (isFirstStart) return { fresh: withoutLinks(unowned), known: [] };
    const files = unowned.length > 0 ? [...owned, ...unowned] : [];
    for (const file of files) file.recall(this.recalled.get(file.inode));
    this.copies = new Set(unowned.map(({ stamp }) => stamp).filter((stamp) => this.copies.has(stamp)));
    try {
      const sorted = await this.compare(withoutLinks(unowned), owned, logs);
      this.recalled = new Map(files.map((file) => [file.inode, file]));
      return sorted;
    } catch (error) {
      if (error instanceof FileChanged) return { fresh: [], known: [] };
      throw error;
    }
  }

  private async compare(
    unowned: readonly Sighting[],
    owned: readonly Sighting[],
    logs: readonly Log[],
  ): Promise<Sorted> {
    const entries = logs.flatMap(({ open, past }) => [...open.filter(({ state }) => state === 'present'), ...past]);
    const byInode = new Map([...unowned, ...owned].map((file) => [file.inode, file]));
    const displaced: KnownFile[] = [];
    const known = new Set<Sighting>();
    const rotated: Sighting[] = [];
    const take = (entry: KnownFile, file: Sighting): void => {
      known.add(file);
      if (isOpen(entry) && entry.wasLive) rotated.push(file);
    };
    for (const entry of unowned.length > 0 ? entries : []) {
      const file = byInode.get(entry.inode);
      const isThere = file?.is(entry) && ((!isOpen(entry) && entry.stamp === file.stamp) || (await file.holds(entry)));
      if (!isThere) displaced.push(entry);
      else if (unowned.includes(file!)) take(entry, file!);
    }
    for (const file of unowned.filter((each) => !known.has(each))) {
      for (const entry of displaced) if (await mayHaveBecome(entry, file)) take(entry, file);
    }

    const originals = [...owned, ...known];
    const fresh: Sighting[] = [];
    // The longest first, so that of a file and its copy the file is the new one.
    const rest = unowned.filter((file) => !known.has(file));
    for (const file of rest) await file.head();
    for (const file of rest.toSorted(
      (a, b) => Number(a.gzipped) - Number(b.gzipped) || b.size - a.size || a.bornMs - b.bornMs,
    )) {
      if (this.copies.has(file.stamp) || rotated.some((stray) => isRotatedAfter(stray, file))) known.add(file);
      else if (file.unreadable) fresh.push(file);
      else if ((await file.head()).length > 0 && !(await this.isCopy(file, [originals, fresh], entries)))
        fresh.push(file);
    }
    const marked = [];
    for (const file of known) marked.push({ file, mark: await file.headMark() });
    const isFresh = new Set(fresh);
    return { fresh: unowned.filter((file) => isFresh.has(file)), known: marked };
  }

  private async isCopy(file: Sighting, groups: readonly Sighting[][], entries: readonly KnownFile[]): Promise<boolean> {
    for (const other of groups.flat()) {
      if (!(await file.isWithin(other))) continue;
      const { length } = await file.whole();
      const isRead = (entry: KnownFile): boolean =>
        other.is(entry) && entry.length >= length && (!isOpen(entry) || entry.position !== undefined);
      if (entries.some(isRead)) this.copies.add(file.stamp);
      return true;
    }
    return false;
  }
}

/** Of several names for one file, the first. */
function withoutLinks(files: readonly Sighting[]): Sighting[] {
  const seen = new Set<string>();
  return files.filter(({ inode, stamp }) => seen.size < seen.add(`${inode}:${stamp}`).size);
}
