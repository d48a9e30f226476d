/** Checks every byte that the retained checkpoints need, each once, and says which of them can still be restored. */
import { join } from 'node:path';
import { isKeyloomError } from '../../actors/checks/errors.js';
import { readChunks } from '../checkpoint/log/chunk.js';
import { COMMIT_LOG } from '../checkpoint/log/commit-log.js';
import { damaged, spansOf } from '../checkpoint/log/format.js';
import { compareCopies } from './commit-copies.js';
import type { StoredFolder } from './stored-folder.js';

export interface Verdict {
  readonly ok: boolean;
  /** What was read and found good. */
  readonly chunks: number;
  readonly bytes: number;
  readonly checkpoints: { id: number; isWhole: boolean }[];
  /** `checkpoints` are those that it spoils. One bad copy of a commit record spoils none. */
  readonly damage: Damage[];
  /** The commit log ends in a write that was cut short, or is going on. That is normal. */
  readonly hasTornEnd: boolean;
}

interface Damage {
  readonly file: string;
  readonly message: string;
  readonly checkpoints: number[];
}

export function verify(folder: StoredFolder, onProgress: (share: number) => void): Verdict {
  const { checkpoints, lost, isWorn, isCut } = folder.commits;
  const copies = compareCopies(folder.log!);
  const { differsAt } = copies;
  const hasTornEnd = copies.hasTornEnd && !isCut && lost.length === 0;
  const damage: Damage[] = [];
  const report = (file: string, message: string, ids: readonly number[]): void => {
    const known = damage.find((found) => found.message === message)?.checkpoints;
    if (known) known.push(...ids.filter((id) => !known.includes(id)));
    else damage.push({ file, message, checkpoints: [...ids] });
  };
  const inLog = (detail: string): string => damaged(join(folder.path, COMMIT_LOG), detail).message;
  for (const id of lost) report(COMMIT_LOG, inLog(`the record of checkpoint ${id} is lost`), [id]);
  if (isCut) report(COMMIT_LOG, inLog('it was cut short'), []);
  else if (differsAt !== undefined)
    report(COMMIT_LOG, inLog(`the two copies of the record at byte ${differsAt} differ`), []);
  else if (isWorn && lost.length === 0) report(COMMIT_LOG, inLog('a record fails its checksum'), []);

  const spans = checkpoints
    .flatMap((checkpoint) => spansOf(checkpoint).map((span) => ({ ...span, id: checkpoint.id })))
    .sort((a, b) => a.start - b.start || a.end - b.end);
  /** By file. Spans come in the order of their starts, so all from the next one's start up to here is good. */
  const goodTo = new Map<string, number>();
  let [chunks, bytes] = [0, 0];
  for (const { file, start, end, id } of spans) {
    let at = Math.max(start, goodTo.get(file) ?? 0);
    try {
      for (const chunk of readChunks(folder, { file, start: at, end })) {
        at += chunk.bytes.length;
        bytes += chunk.bytes.length;
        if (++chunks % 256 === 0) onProgress(bytes / folder.bytes);
      }
    } catch (error) {
      if (!isKeyloomError(error) || error.code !== 'CHECKPOINT_DAMAGED') throw error;
      report(file, error.message, [id]);
    }
    goodTo.set(file, at);
  }

  for (const found of damage) found.checkpoints.sort((a, b) => a - b);
  const ids = [...checkpoints.map(({ id }) => id), ...lost].sort((a, b) => a - b);
  const isWhole = (id: number): boolean => !damage.some((found) => found.checkpoints.includes(id));
  const verdicts = ids.map((id) => ({ id, isWhole: isWhole(id) }));
  return { ok: damage.length === 0, chunks, bytes, checkpoints: verdicts, damage, hasTornEnd };
}
