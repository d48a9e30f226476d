/** Lists folders. The logs of one folder share a listing, which is made again only when the folder has changed. */
import type { BigIntStats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { originsOf } from './names.js';

/** A change within one tick of the file system's clock may leave a time as it was. */
const TICK_MS = 50;
const COARSE_TICK_MS = 2000;
const MAX_KEPT_LISTINGS = 1024;

export interface Listing {
  readonly paths: readonly string[];
  /** Those of them that are folders. */
  readonly folders: readonly string[];
  /** By each of their origins. */
  readonly kin: ReadonlyMap<string, readonly string[]>;
}

interface Kept {
  readonly changedNs: bigint;
  readonly listing: Promise<Listing>;
}

const kept = new Map<string, Kept>();
const asked = new Map<string, Promise<Listing>>();
const NOTHING: Listing = { paths: [], folders: [], kin: new Map() };

/** Calls in one turn of the event loop share an answer, which is no older than any of them. */
export function listFolder(folder: string): Promise<Listing> {
  let listing = asked.get(folder);
  if (!listing) {
    listing = setImmediate().then(() => {
      asked.delete(folder);
      return listUnlessKept(folder);
    });
    asked.set(folder, listing);
  }
  return listing;
}

async function listUnlessKept(folder: string): Promise<Listing> {
  const askedAtMs = Date.now();
  const stats = await statIfThere(folder);
  if (!stats) return NOTHING;
  const changedNs = stats.ctimeNs;
  const last = kept.get(folder);
  if (last?.changedNs === changedNs) return last.listing;
  const listing = read(folder);
  if (kept.size >= MAX_KEPT_LISTINGS) kept.clear();
  if (isSettled(changedNs, askedAtMs)) {
    kept.set(folder, { changedNs, listing });
    listing.catch(() => kept.delete(folder));
  }
  return listing;
}

async function read(folder: string): Promise<Listing> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error: NodeJS.ErrnoException) => {
    // A file can be followed in a folder that may not be listed.
    if (error.code === 'ENOENT' || error.code === 'EACCES') return [];
    throw error;
  });
  const paths = entries.map(({ name }) => join(folder, name));
  const folders = paths.filter((_, index) => entries[index].isDirectory());
  const kin = new Map<string, string[]>();
  for (const path of paths) {
    for (const origin of originsOf(path)) {
      if (!kin.get(origin)?.push(path)) kin.set(origin, [path]);
    }
  }
  return { paths, folders, kin };
}

/** Whether any change after `nowMs` will show in this time. */
export function isSettled(timeNs: bigint, nowMs: number): boolean {
  return nowMs - Number(timeNs / 1_000_000n) > (timeNs % 1_000_000_000n === 0n ? COARSE_TICK_MS : TICK_MS);
}

/** Whether the nearest folder above `path` is empty, as it is while its disk is not mounted. */
export async function mayBeUnmounted(path: string): Promise<boolean> {
  let folder = dirname(path);
  while (dirname(folder) !== folder && !(await statIfThere(folder))) folder = dirname(folder);
  return (await listFolder(folder)).paths.length === 0;
}

export function statIfThere(path: string): Promise<BigIntStats | undefined> {
  return stat(path, { bigint: true }).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return undefined;
    throw error;
  });
}
