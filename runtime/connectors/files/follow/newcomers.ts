/** Tells, of the matched files that are named after no log, the new ones from those that were renamed or copied from one. */
import { FileChanged } from '../bytes/raw-file.js';
import { isRotatedAfter } from './disk/age-order.js';
import type { Mark, Sighting } from './disk/sighting.js';
import { mayHaveBecome } from './log/homes.js';
import { isOpen, type KnownFile, type Log } from './log/log-position.js';
import { isYoungerThan } from './log/losses.js';

/** A copy that is being made does not stand still for so long at the end of a line. */
const STALLED_MS = 2000;

export interface Sorted {
  readonly fresh: Sighting[];
  /** Those whose content is a log's, each with the mark of its head. */
  readonly known: { file: Sighting; mark: Mark }[];
  /** The entries that those files answer to. */
  readonly found: Set<KnownFile>;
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
    if (isFirstStart) return { fresh: withoutLinks(unowned, owned), known: [], found: new Set() };
    const files = unowned.length > 0 ? [...owned, ...unowned] : [];
    for (const file of files) file.recall(this.recalled.get(file.inode));
    this.copies = new Set(unowned.map(({ stamp }) => stamp).filter((stamp) => this.copies.has(stamp)));
    try {
      const sorted = await this.compare(withoutLinks(unowned, owned), owned, logs);
      this.recalled = new Map(files.map((file) => [file.inode, file]));
      return sorted;
    } catch (error) {
      if (error instanceof FileChanged) return { fresh: [], known: [], found: new Set() };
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
    const isUnowned = new Set(unowned);
    const displaced: KnownFile[] = [];
    const known = new Set<Sighting>();
    const rotated: Sighting[] = [];
    const found = new Set<KnownFile>();
    const take = (entry: KnownFile, file: Sighting): void => {
      known.add(file);
      found.add(entry);
      if (isOpen(entry) && entry.wasLive) rotated.push(file);
    };
    for (const entry of unowned.length > 0 ? entries : []) {
      const file = byInode.get(entry.inode);
      const isThere = file?.is(entry) && ((!isOpen(entry) && entry.stamp === file.stamp) || (await file.holds(entry)));
      if (!isThere) displaced.push(entry);
      else if (isUnowned.has(file!)) take(entry, file!);
    }
    for (const file of unowned.filter((each) => !known.has(each))) {
      for (const entry of displaced) if (await mayHaveBecome(entry, file)) take(entry, file);
    }

    const rest = unowned.filter((file) => !known.has(file));
    const originals = new Originals();
    for (const file of rest.length > 0 ? [...owned, ...known] : []) await originals.add(file);
    for (const file of rest) await file.head();
    const fresh = new Set<Sighting>();
    for (const file of rest.sort(originalFirst)) {
      if (this.copies.has(file.stamp) || rotated.some((stray) => isRotatedAfter(stray, file))) known.add(file);
      else if (file.unreadable) fresh.add(file);
      else if ((await file.head()).length > 0) {
        const alike = await originals.of(file);
        const original = alike.find((other) => mayBeCopyOf(file, other));
        if (original) await this.noteCopy(file, original, entries);
        else if (alike.length === 0 || (await isFinished(file))) {
          fresh.add(file);
          await originals.add(file);
        }
      }
    }
    const marked = [];
    for (const file of known) marked.push({ file, mark: await file.headMark() });
    return { fresh: unowned.filter((file) => fresh.has(file)), known: marked, found };
  }

  private async noteCopy(copy: Sighting, original: Sighting, entries: readonly KnownFile[]): Promise<void> {
    const { length } = await copy.whole();
    const isRead = (entry: KnownFile): boolean =>
      original.is(entry) && entry.length >= length && (!isOpen(entry) || entry.position !== undefined);
    if (entries.some(isRead)) this.copies.add(copy.stamp);
  }
}

/** Files in the order of their first bytes, so that those which start with given bytes are found in O(log files). */
class Originals {
  private readonly sorted: { head: Buffer; file: Sighting }[] = [];

  async add(file: Sighting): Promise<void> {
    const head = await file.head();
    this.sorted.splice(this.firstFrom(head), 0, { head, file });
  }

  async of(copy: Sighting): Promise<Sighting[]> {
    const start = await copy.head();
    const found: Sighting[] = [];
    for (let at = this.firstFrom(start); this.sorted[at]?.head.subarray(0, start.length).equals(start); at++) {
      if (await copy.isWithin(this.sorted[at].file)) found.push(this.sorted[at].file);
    }
    return found;
  }

  private firstFrom(head: Buffer): number {
    let [low, high] = [0, this.sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.sorted[middle].head.compare(head) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** False if `original` already had more when the file was begun, which a whole copy would have too. */
function mayBeCopyOf(file: Sighting, original: Sighting): boolean {
  if (file.gzipped || original.gzipped || original.size <= file.size) return true;
  return original.modifiedMs >= Math.min(file.bornMs, file.modifiedMs);
}

async function isFinished(file: Sighting): Promise<boolean> {
  return !isYoungerThan(file, STALLED_MS) && (await file.bytesAt(file.size - 1, 1)).toString() === '\n';
}

/** A file comes before its copies: it is plain, longer or older. */
function originalFirst(a: Sighting, b: Sighting): number {
  return Number(a.gzipped) - Number(b.gzipped) || b.size - a.size || a.bornMs - b.bornMs;
}

/** Of several names for one file, an owned one counts, or else the first. The file may grow between the looks at two. */
function withoutLinks(files: readonly Sighting[], owned: readonly Sighting[]): Sighting[] {
  const identityOf = ({ inode, bornMs, stamp }: Sighting): string => `${inode}:${bornMs || stamp}`;
  const seen = new Set(owned.map(identityOf));
  return files.filter((file) => seen.size < seen.add(identityOf(file)).size);
}
