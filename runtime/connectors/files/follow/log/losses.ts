/** Judges the files of a log that are no longer anywhere: whether records may have gone with them. */
import { KeyloomError } from '../../../../../actors/checks/errors.js';
import { cannotResume } from '../../file-errors.js';
import type { FilePosition } from '../../position.js';
import type { Sighting } from '../disk/sighting.js';
import type { Log, OpenFile } from './log-position.js';
import { isRestOf } from './repeats.js';
import type { Witness } from './survey.js';

/** A file that is saved again is empty, missing or half there for a moment. */
const SAVING_MS = 500;

export class Losses {
  /** By path: the first bytes that this run has read of the file there. */
  readonly heads = new Map<string, Buffer>();
  /** The last bytes that this run has read of the live file. */
  private tail: Buffer | undefined;

  constructor(private readonly live: string) {}

  note({ path, head, tail }: { path: string; head: Buffer; tail: Buffer }): void {
    this.heads.set(path, head);
    if (path === this.live) this.tail = tail;
  }

  /** What becomes of the entry of a file that was not found. `successor` is the file at its path now. */
  async judge(known: OpenFile, successor: Sighting | undefined, witness: Witness): Promise<OpenFile | undefined> {
    const isEmpty = !successor || (await successor.head()).length === 0;
    if (known.state === 'missing' && isEmpty && this.heads.has(known.path)) return { ...known, state: 'gone' };
    if (known.state !== 'present') return known;
    const wasAtLive = known.path === this.live;
    if (!known.position && (known.length === 0 || !witness.isClaimed(known) || (wasAtLive && witness.hasWatched))) {
      return undefined;
    }
    if (!wasAtLive && !known.isDrained) throw vanished(known.path, this.live);
    if (witness.hasWatched) return { ...known, state: isEmpty ? 'gone' : 'missing' };
    return isEmpty && !known.wasLive ? undefined : { ...known, state: 'missing' };
  }

  /**
   * Comes before the first batch of `file`. Throws if records would be lost or repeated, and says false if it is too early
   * to tell. Otherwise it drops the entries of the lost files that this one takes over from.
   */
  async allowStart(log: Log, file: Sighting, start: FilePosition): Promise<boolean> {
    const lost = log.open.filter(({ state }) => state !== 'present');
    for (const known of lost) {
      const head = this.heads.get(known.path);
      if (known.state === 'missing' && !head) throw vanished(known.path, this.live);
      if (!head || known.path !== file.path) continue;
      const now = await file.head();
      if (known.state === 'missing' && haveSameFirstRecord(head, now, start)) throw cannotResume(file.path);
      const tail = file.path === this.live ? this.tail : undefined;
      if (tail && (await isRestOf(file, tail, known.length, known.state === 'gone' ? 2 : 1))) throw trimmed(file.path);
      const mayBeSavedAgain = now.equals(head.subarray(0, now.length)) && file.size < known.length;
      if (mayBeSavedAgain && isYoungerThan(file, SAVING_MS)) return false;
    }
    log.open = log.open.filter(
      (known) => known.state === 'present' || (known.path === this.live && known.path !== file.path),
    );
    return true;
  }
}

/** A file whose time is far ahead counts as old, so that nothing waits for it. */
export function isYoungerThan(file: Sighting, ms: number): boolean {
  return Math.abs(Date.now() - file.modifiedMs) < ms;
}

/** Then the file was edited or cut, and not rotated. */
function haveSameFirstRecord(before: Buffer, now: Buffer, start: FilePosition): boolean {
  const line = /^\s*\S[^\r\n]*[\r\n]/.exec(before.toString('latin1', start.offset));
  if (!line || start.layout.format === 'json') return false;
  const length = start.offset + line[0].length;
  return before.subarray(0, length).equals(now.subarray(0, length));
}

function trimmed(path: string): KeyloomError {
  return new KeyloomError(
    'SOURCE_CANNOT_RESUME',
    `${path} was cut down to its last lines, which would be read twice. Rotate it or empty it instead. To go on, ` +
      'take those lines out of it, and give it another name that the source follows.',
  );
}

function vanished(path: string, live: string): KeyloomError {
  return new KeyloomError(
    'SOURCE_CANNOT_RESUME',
    `${path} was cut, changed or removed before it had been read to its end, and no file beside ${live} has its ` +
      'content, so records may be missing. Put the file back in that folder, under any name, plain or gzipped. ' +
      `To go on without it, give ${live} and its unread rotated files other names.`,
  );
}
