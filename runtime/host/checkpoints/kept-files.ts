/** Decides whether a start may use the LMDB files of the last stop. Each thread then checks its own. */
import type { KeptRun } from '../../checkpoint/log/format.js';
import { findDamage } from '../../checkpoint/store.js';
import type { Scratch } from '../../platform/platform.js';
import type { Settings } from '../settings.js';
import type { RestorePoint } from './restore-point.js';

/** What the checkpoint says of the files that were kept with it, if a run with these settings could use them. */
export function keptFor(point: RestorePoint | undefined, settings: Settings, threads: number): KeptRun | undefined {
  if (!point || point.restoredFrom || settings.cacheBytes === undefined) return undefined;
  const { kept } = point.checkpoint;
  return kept?.threads.length === threads ? kept : undefined;
}

/**
 * Makes the kept files the working files of the first run, or removes them if it cannot use them. Either way no later
 * start finds them. Returns what the checkpoint says of them, if the run has them.
 */
export function handOverKept(
  scratch: Scratch,
  point: RestorePoint | undefined,
  settings: Settings,
  run: { readonly id: string; readonly threads: number },
): KeptRun | undefined {
  if (!scratch.hasKept()) return undefined;
  // The threads may not read the log at all, and a start that meets damage must leave the folder as it is.
  const damage = point && findDamage(point.folder, [point.checkpoint]);
  if (damage) throw damage;
  const kept = keptFor(point, settings, run.threads);
  return scratch.takeKept(kept && run.id) ? kept : undefined;
}
