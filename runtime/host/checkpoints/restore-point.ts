/** Finds the checkpoint that a system starts from, and checks that the app can take it over. It changes nothing on disk. */
import { join } from 'node:path';
import { isKeyloomError, KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import type { Folder } from '../../checkpoint/folder/folder.js';
import { dealInheritance, withoutWatermarks } from '../../checkpoint/loading/inheritance.js';
import { Renames } from '../../checkpoint/loading/renames.js';
import { catalogOf, checkCatalog, isSameLayout } from '../../checkpoint/log/catalog.js';
import { COMMIT_LOG, type Commits, type ReadCommits, readCommits } from '../../checkpoint/log/commit-log.js';
import { type Checkpoint, damaged } from '../../checkpoint/log/format.js';
import { hasSeveralUncommitted } from '../../checkpoint/log/uncommitted.js';
import { findDamage } from '../../checkpoint/store.js';
import { DEFAULT_KEY_GROUPS } from '../../codec/key.js';
import type { Platform } from '../../platform/platform.js';
import type { RestorePlan } from '../../protocol/messages.js';
import type { Settings } from '../settings.js';

/** Many short runs each leave a segment, and none may live to finish a compaction. Past this, a start does one. */
const MAX_EXTENTS_PER_PART = 24;

export interface RestorePoint {
  readonly folder: Folder;
  readonly checkpoint: Checkpoint;
  /** Set if it was chosen by `restoreFrom`. */
  readonly restoredFrom?: Commits['restoredFrom'];
  readonly forgetsWatermarks?: boolean;
}

/** `home` is the folder of `dir`. */
export function findRestorePoint(
  home: Folder | undefined,
  settings: Settings,
  platform: Platform,
): { commits: Commits; point: RestorePoint | undefined } {
  const stored = home && read(home, 'BAD_DIR');
  if (stored?.isWorn && !logDamage(home!, stored))
    platform.warn(`A record in ${home!.path}/${COMMIT_LOG} is damaged, and its second copy was used. Check the disk.`);
  const chosen = settings.restoreFrom === undefined ? undefined : choose(settings.restoreFrom, home, stored, platform);
  if (!chosen && stored) checkRetained(home!, stored);

  const known = [
    [chosen?.keyGroups, 'The savepoint'],
    [stored?.keyGroups, home?.path],
  ] as const;
  const keyGroups = settings.keyGroups ?? chosen?.keyGroups ?? stored?.keyGroups ?? DEFAULT_KEY_GROUPS;
  for (const [fixed, place] of known) {
    if (fixed === undefined || fixed === keyGroups) continue;
    throw new KeyloomError(
      'STATE_INCOMPATIBLE',
      `${place} was made with keyGroups: ${fixed}, which cannot change to ${keyGroups}. Keep it, or use a new dir.`,
    );
  }
  if (stored && hasSeveralUncommitted(home!, stored)) {
    const last = stored.checkpoints.at(-1);
    platform.warn(
      `${home!.path} holds the data of several checkpoints that ${COMMIT_LOG} does not name, and this start drops it. ` +
        `The log ends ${last ? `at checkpoint ${last.id}` : 'before any checkpoint'}. ` +
        'Unless checkpoints were failing when the last run ended, it was cut short, and work that was acknowledged is lost.',
    );
  }
  const newest = stored?.checkpoints.at(-1);
  const point = chosen ?? (newest && { folder: home!, checkpoint: newest });
  return {
    commits: { keyGroups, checkpoints: stored?.checkpoints ?? [], restoredFrom: stored?.restoredFrom ?? null },
    point: point && settings.resetWatermarks ? forgettingWatermarks(point, platform) : point,
  };
}

/** One plan per thread. `system` names the system that restores. */
export function planRestore(
  point: RestorePoint,
  graph: Graph,
  threads: number,
  mayDrop: boolean,
  system: string,
): RestorePlan[] {
  const { folder } = point;
  const renames = new Renames(point.checkpoint.catalog, graph, folder.path);
  const checkpoint = renames.checkpoint(point.checkpoint);
  checkCatalog(checkpoint.catalog, graph, folder.path, mayDrop);
  const isOwn = checkpoint.system === system;
  const isScattered = !isOwn && checkpoint.parts.some(({ state }) => state.length > MAX_EXTENTS_PER_PART * threads);
  const rewrites =
    point.restoredFrom !== undefined || isScattered || !isSameLayout(point.checkpoint.catalog, catalogOf(graph));
  return dealInheritance(folder, checkpoint, graph, threads, mayDrop, renames).map((inheritance) => ({
    folder: folder.path,
    checkpoint,
    inheritance: point.forgetsWatermarks ? withoutWatermarks(inheritance) : inheritance,
    renamedActors: renames.actors,
    rewrites,
    keepsCallIds: isOwn,
    mayDrop,
    isCommitted: checkpoint.isCommitted === true,
  }));
}

/** Adds to an error about damage which checkpoints can still be restored. Any other error is returned as it is. */
export function explainDamage(error: Error, folder: Folder): Error {
  if ((error as KeyloomError).code !== 'CHECKPOINT_DAMAGED') return error;
  const whole = wholeCheckpoints(folder);
  const remedy =
    whole.length > 0
      ? `These retained checkpoints are whole: ${whole.join(', ')}. To go back to one, start with restoreFrom: ${whole.at(-1)}.`
      : 'No retained checkpoint is whole. Restore the folder from a backup, or start from a savepoint in a new dir.';
  return new KeyloomError('CHECKPOINT_DAMAGED', `${error.message} Nothing was changed. ${remedy}`);
}

function forgettingWatermarks(point: RestorePoint, platform: Platform): RestorePoint {
  const { checkpoint, folder } = point;
  platform.warn(`The watermarks in ${folder.path} are being forgotten. Leave resetWatermarks out of the next start.`);
  // A drain fires timers that set others up to this time, so a wild one must go too.
  const highestTimestamp = Math.min(checkpoint.host.highestTimestamp, platform.clock.now());
  const host = { ...checkpoint.host, watermarks: [], highestTimestamp };
  return { ...point, checkpoint: { ...checkpoint, host }, forgetsWatermarks: true };
}

/** Undefined if `home` has applied this `restoreFrom` already. */
function choose(
  restoreFrom: string | number,
  home: Folder | undefined,
  stored: ReadCommits | undefined,
  platform: Platform,
): (RestorePoint & { keyGroups: number }) | undefined {
  const given = typeof restoreFrom === 'number' ? restoreFrom : platform.resolve(restoreFrom);
  const folder = typeof given === 'number' ? home : platform.folder(given);
  const commits = typeof given === 'number' ? stored : read(folder!, 'NO_SUCH_CHECKPOINT');
  if (typeof given === 'string' && commits && logDamage(folder!, commits)) checkRetained(folder!, commits);
  const checkpoint = commits?.checkpoints.findLast(({ id }) => typeof given !== 'number' || id === given);
  const identity = checkpoint && `${checkpoint.system}-${checkpoint.id}`;
  const applied = stored?.restoredFrom;
  if (applied && (identity ? applied.identity === identity : applied.given === given)) {
    platform.warn(
      `restoreFrom: ${show(restoreFrom)} was applied to ${home!.path} before, so it goes on from its newest checkpoint.`,
    );
    return undefined;
  }
  if (checkpoint)
    return { folder: folder!, checkpoint, restoredFrom: { given, identity: identity! }, keyGroups: commits!.keyGroups };
  const retained = stored?.checkpoints.map(({ id }) => id).join(', ') || 'none';
  throw new KeyloomError(
    'NO_SUCH_CHECKPOINT',
    typeof given === 'number'
      ? `restoreFrom names checkpoint ${given}, which ${home ? `${home.path} does not retain. It has: ${retained}` : 'needs a dir to be found in'}.`
      : `restoreFrom names ${given}, which holds no savepoint. Give the path that was passed to savepoint().`,
  );
}

/** The threads check the newest checkpoint as they load it, so that is not read here. */
function checkRetained(folder: Folder, commits: ReadCommits): void {
  const { checkpoints } = commits;
  const damage = logDamage(folder, commits) ?? findDamage(folder, checkpoints.slice(0, -1), checkpoints.at(-1));
  if (damage) throw explainDamage(damage, folder);
}

function logDamage(folder: Folder, { lost, isCut }: ReadCommits): Error | undefined {
  const path = join(folder.path, COMMIT_LOG);
  if (lost.length > 0) return damaged(path, `the record of checkpoint ${lost.at(-1)} is lost`);
  return isCut ? damaged(path, 'it was cut short') : undefined;
}

/** `code` is for a folder that cannot be read at all. */
function read(folder: Folder, code: string): ReadCommits | undefined {
  try {
    return readCommits(folder);
  } catch (cause) {
    if (isKeyloomError(cause)) throw explainDamage(cause, folder);
    const message = `${folder.path} cannot be read: ${messageOf(cause)}. Check that it is a folder that this process may read.`;
    throw new KeyloomError(code, message, { cause });
  }
}

function wholeCheckpoints(folder: Folder): number[] {
  try {
    const { checkpoints = [] } = readCommits(folder) ?? {};
    return checkpoints.filter((checkpoint) => !findDamage(folder, [checkpoint])).map(({ id }) => id);
  } catch {
    return [];
  }
}
