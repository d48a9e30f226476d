/** The host's side of a followed source: it names the logs, each new one as it appears, and lets go of those that are over. */
import { dirname, normalize } from 'node:path';
import { KeyloomError } from '../../../../actors/checks/errors.js';
import type { DiscoveryContext, Splits } from '../../../../actors/source.js';
import { findFiles } from '../find-files.js';
import type { FilePosition } from '../position.js';
import { listFolder, statIfThere } from './disk/folder-listing.js';
import { hasSuffixOf, liveNamedBy, originsOf } from './disk/names.js';
import { Sighting } from './disk/sighting.js';
import { isOpen, type Log, logAt, type LogPosition, type PastFile, pastFile, positionOf } from './log/log-position.js';
import { Newcomers } from './newcomers.js';
import { pause } from './pause.js';

const SHORTEST_PAUSE_MS = 250;
/** Keeps the listing of a large tree to a small share of the time. */
const PAUSE_PER_LISTING_TIME = 50;
/** While the listing stays the same, the threads are asked for their positions only this often. */
const LISTINGS_PER_INQUIRY = 8;

type Position = LogPosition | FilePosition;
type Positions = DiscoveryContext<Position>['positions'];
type Change = Splits<Position>[number];

export async function* watchLogs(
  source: string,
  patterns: readonly string[],
  encoding: string | undefined,
  context: DiscoveryContext<Position> & { readonly storedAtMs?: number },
): AsyncGenerator<Splits<Position>> {
  const { signal } = context;
  const logs = new Logs(patterns, context.storedAtMs);
  let last = '';
  for (let round = 0; !signal.aborted; round++) {
    const startMs = performance.now();
    const paths = await findFiles(source, patterns, false);
    const listingMs = performance.now() - startMs;
    const listing = paths.join('\0');
    const changes = round === 0 ? await logs.restore(context.positions, paths) : [];
    if (round === 0 || listing !== last || round % LISTINGS_PER_INQUIRY === 0 || logs.hasNewcomers(paths)) {
      const files = await Sighting.ofAll(paths, encoding);
      // After the look at the files, so that a file which a thread had claimed by then is in its position.
      const positions = round === 0 ? context.positions : await context.currentPositions();
      changes.push(...(await logs.update(files, positions, round === 0 && positions.size === 0)));
    }
    last = listing;
    if (round === 0 || changes.length > 0) yield changes;
    await pause(Math.max(SHORTEST_PAUSE_MS, listingMs * PAUSE_PER_LISTING_TIME), signal);
  }
}

class Logs {
  private readonly lives = new Set<string>();
  /** Restored logs that are out of sight. They keep their positions, and are not read until a file of theirs is matched. */
  private readonly dormant = new Set<string>();
  /** A path that the source names itself is never taken for a rotated file. */
  private readonly named: ReadonlySet<string>;
  private readonly newcomers = new Newcomers();

  /** What was rotated after `storedAtMs` came after the source's first start, even if its log had no position by then. */
  constructor(
    patterns: readonly string[],
    private readonly storedAtMs: number | undefined,
  ) {
    this.named = new Set(patterns.map((pattern) => normalize(pattern)));
  }

  async restore(positions: Positions, paths: readonly string[]): Promise<Change[]> {
    const changes: Change[] = [];
    const isSingle = (split: string): boolean => !('open' in (positions.get(split) ?? {}));
    for (const split of positions.keys()) {
      const isRotated = originsOf(split).some((origin) => positions.has(origin) && hasSuffixOf(origin, split));
      const isOver = logAt(split, positions.get(split)).phase === 'over';
      if (isOver || (isSingle(split) && isRotated && !this.named.has(split))) changes.push({ split, forget: true });
      else this.lives.add(split);
    }
    const listed = new Set(paths.map((path) => this.ownerOf(path)));
    const namedAfter = this.logsByOrigin();
    const unplaced: string[] = [];
    for (const split of this.lives) {
      const apart = isSingle(split) ? namedAfter.get(split) : undefined;
      const stored = positions.get(split);
      if (!listed.has(split) && (await isOutOfSight(split))) this.dormant.add(split);
      else if (!stored) unplaced.push(split);
      else if (!apart) changes.push(split);
      else changes.push({ split, position: positionOf({ ...logAt(split, stored), apart }) });
    }
    const begun = unplaced.map(async (split) =>
      this.begin(split, namedAfter.get(split) ?? [], await readAsSingles(split, positions)),
    );
    return [...changes, ...(await Promise.all(begun))];
  }

  hasNewcomers(paths: readonly string[]): boolean {
    return paths.some((path) => this.ownerOf(path) === undefined);
  }

  /** At a source's first start, each file that is not named after another is a log, whatever it holds. */
  async update(files: readonly Sighting[], positions: Positions, isFirstStart: boolean): Promise<Change[]> {
    const changes: Change[] = [];
    const logs = new Map<string, Log>();
    for (const [split, position] of positions) {
      const log = logAt(split, position);
      if (!this.lives.has(split)) continue;
      if (log.phase !== 'over') logs.set(split, log);
      else if (this.lives.delete(split)) changes.push({ split, forget: true });
    }
    const owned = files.filter(({ path }) => this.ownerOf(path) !== undefined);
    this.checkApart(owned, logs);
    for (const { path } of owned) if (this.dormant.delete(this.ownerOf(path)!)) changes.push(this.ownerOf(path)!);

    const unowned = files.filter(({ path }) => this.ownerOf(path) === undefined);
    const { fresh, known, found } = await this.newcomers.sort(unowned, owned, [...logs.values()], isFirstStart);
    for (const [live, { open }] of logs) {
      if (open.some((entry) => found.has(entry)) && this.dormant.delete(live)) changes.push(live);
    }
    const freshPaths = new Set(fresh.map(({ path }) => path));
    const started = new Set(fresh.map(({ path }) => this.liveFor(path, freshPaths)));
    for (const split of started) this.lives.add(split);
    const namedAfter = this.logsByOrigin();
    // Begun together, so that the logs of a folder share one listing.
    const begun: Promise<Change>[] = [];
    for (const split of started) {
      const apart = namedAfter.get(split) ?? [];
      const others = known.filter(({ file }) => file.path !== split && this.ownerOf(file.path) === split);
      const past = others.map(({ file, mark }) => pastFile('ignored', mark, file));
      begun.push(this.begin(split, apart, past));
    }
    return [...changes, ...(await Promise.all(begun))];
  }

  /** A split that is given a position waits for a checkpoint, so only one that needs it is. */
  private async begin(split: string, apart: readonly string[], past: readonly PastFile[]): Promise<Change> {
    const sinceMs = this.storedAtMs;
    const mayBeRotated = sinceMs !== undefined && (await listFolder(dirname(split))).kin.has(split);
    if (!mayBeRotated && apart.length + past.length === 0) return split;
    return { split, position: positionOf({ ...logAt(split, undefined), apart, past, sinceMs }) };
  }

  /** The log whose thread looks at this path. */
  private ownerOf(path: string): string | undefined {
    if (this.lives.has(path)) return path;
    const owner = [path, ...originsOf(path)].find((origin) => this.lives.has(origin) || this.named.has(origin));
    return owner !== undefined && this.lives.has(owner) ? owner : undefined;
  }

  private liveFor(path: string, fresh: ReadonlySet<string>): string {
    const chain = [path, ...originsOf(path)];
    const isLive = (origin: string): boolean => fresh.has(origin);
    const root = chain.find((origin) => this.named.has(origin)) ?? chain.findLast(isLive)!;
    return this.named.has(root) ? root : (liveNamedBy(root) ?? root);
  }

  private logsByOrigin(): Map<string, string[]> {
    const byOrigin = new Map<string, string[]>();
    for (const live of this.lives) {
      for (const origin of originsOf(live)) if (!byOrigin.get(origin)?.push(live)) byOrigin.set(origin, [live]);
    }
    return byOrigin;
  }

  /** Each of two logs would read a file that has gone from the one to the other. */
  private checkApart(files: readonly Sighting[], logs: ReadonlyMap<string, Log>): void {
    const byInode = new Map(files.map((file) => [file.inode, file]));
    for (const [live, { open, past }] of logs) {
      for (const known of [...open, ...past]) {
        const file = byInode.get(known.inode);
        const isRead = isOpen(known) ? known.state === 'present' && known.position : known.state === 'read';
        if (!file?.is(known) || known.bornMs === 0 || !isRead) continue;
        const owner = this.ownerOf(file.path)!;
        const isIgnored = logs.get(owner)?.past.some((other) => other.state === 'ignored' && file.is(other)) ?? true;
        if (owner === live || isIgnored) continue;
        throw new KeyloomError(
          'SOURCE_CANNOT_RESUME',
          `${file.path} was read as a file of ${live}, and now has the name of one of ${owner}, which is followed too. ` +
            `So it would be read twice. Leave ${owner} out of the source's paths, or move the file away.`,
        );
      }
    }
  }
}

/** The rotated files of `live` that format 1 has read as splits of their own. */
async function readAsSingles(live: string, positions: Positions): Promise<PastFile[]> {
  if (!(await listFolder(dirname(live))).kin.has(live)) return [];
  return [...positions].flatMap(([split, stored]): PastFile[] => {
    if (!stored || 'open' in stored || !hasSuffixOf(live, split)) return [];
    const { length, fingerprint, head, inode, bornMs } = logAt(split, stored).open[0];
    return [
      {
        state: 'read',
        length,
        fingerprint,
        head,
        inode,
        bornMs,
        modifiedMs: Infinity,
        stamp: 0,
        line: stored.place.line,
      },
    ];
  });
}

/** Of a log that has no matched file: the patterns have changed, or its folder is not mounted or is looked for elsewhere. */
async function isOutOfSight(live: string): Promise<boolean> {
  try {
    return (await statIfThere(live)) !== undefined || (await listFolder(dirname(live))).paths.length === 0;
  } catch {
    return true;
  }
}
