/** Where the files of a log may be. */
import { basename, dirname, join, normalize } from 'node:path';
import { findFiles } from '../../find-files.js';
import { listFolder, statIfThere } from '../disk/folder-listing.js';
import { originsOf } from '../disk/names.js';
import { Sighting } from '../disk/sighting.js';

export class LogFiles {
  /** Whether the source names the log's path itself, and not through a folder or a glob. */
  readonly isNamed: boolean;
  private readonly apart: ReadonlySet<string>;
  /** Where files of the log were found under names that have nothing to do with its own. */
  private strays: readonly string[] = [];

  constructor(
    readonly live: string,
    apart: readonly string[],
    private readonly patterns: readonly string[],
    private readonly encoding: string | undefined,
  ) {
    const named = patterns.map((pattern) => normalize(pattern));
    this.isNamed = named.includes(live);
    this.apart = new Set([...apart, ...named].filter((path) => originsOf(path).includes(live)));
  }

  /** The live file, those that are named after it, and the strays. One `stat` each. */
  async look(): Promise<Sighting[]> {
    const kin = (await listFolder(dirname(this.live))).kin.get(this.live) ?? [];
    const own = this.apart.size === 0 ? kin : kin.filter((path) => this.isKin(path));
    const files = await Sighting.ofAll(new Set([...own, ...this.strays, this.live]), this.encoding);
    // Links give one file several names, of which the live one counts.
    return [...new Map(files.map((file) => [file.inode, file])).values()];
  }

  isKin(path: string): boolean {
    const origins = [path, ...originsOf(path)];
    return origins.find((origin) => origin === this.live || this.apart.has(origin)) === this.live;
  }

  keepInSight(paths: readonly string[]): void {
    this.strays = paths.filter((path) => !this.isKin(path));
  }

  async matched(): Promise<Set<string>> {
    return new Set(await findFiles('', this.patterns, false));
  }

  /** All other files in the log's folder, those that are shelved, and all that the source's patterns match. */
  async others(matched: ReadonlySet<string>): Promise<Sighting[]> {
    const paths = new Set([...(await listFolder(dirname(this.live))).paths, ...matched]);
    const others = [...paths].filter((path) => !this.isKin(path));
    const files = await Promise.all(others.map((path) => Sighting.of(path, this.encoding).catch(() => undefined)));
    const shelved = await this.shelvedIn(others.filter((_, index) => !files[index]));
    return [...files.filter((file) => file !== undefined), ...shelved.filter(({ path }) => !paths.has(path))];
  }

  /** The files that are named after the log in the folders just below its own, where logrotate's `olddir` puts them. */
  async shelved(): Promise<Sighting[]> {
    return this.shelvedIn((await listFolder(dirname(this.live))).folders);
  }

  private async shelvedIn(folders: readonly string[]): Promise<Sighting[]> {
    const kinIn = async (folder: string): Promise<Sighting[]> => {
      const namesake = join(folder, basename(this.live));
      const kin = (await listFolder(folder)).kin.get(namesake);
      return !kin || (await statIfThere(namesake)) ? [] : Sighting.ofAll(kin, this.encoding);
    };
    return (await Promise.all(folders.map((folder) => kinIn(folder).catch(() => [])))).flat();
  }
}
