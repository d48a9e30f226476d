/** Judges a status, for `/healthz`. */
import { show } from '../../actors/checks/errors.js';
import type { Stage, Status, Stuck } from './status.js';

export interface Health {
  readonly status: 'ok' | 'failing';
  readonly phase: Status['phase'];
  readonly problems: readonly Problem[];
}

export type Problem = { readonly message: string } & (
  | ({ readonly kind: 'stuck'; readonly thread: number } & Stuck)
  | { readonly kind: 'checkpoints'; readonly failedInARow: number }
  | { readonly kind: 'down' }
);

/** One failure may be chance. */
const FAILING_CHECKPOINTS = 2;

export function healthOf({ phase, threads, checkpoints: { failedInARow, lastFailure } }: Status): Health {
  const problems = threads.flatMap(({ stuck }, thread): Problem[] => {
    if (!stuck) return [];
    const message = `Thread ${thread} has been stuck for ${Math.floor(stuck.forMs / 1000)} s ${placeOf(stuck)}.`;
    return [{ kind: 'stuck', message, thread, ...stuck }];
  });
  if (failedInARow >= FAILING_CHECKPOINTS) {
    const message = `The last ${failedInARow} checkpoints have failed. ${lastFailure!.error}`;
    problems.push({ kind: 'checkpoints', message, failedInARow });
  }
  if (phase === 'starting') problems.push({ kind: 'down', message: 'The system is still starting.' });
  if (phase === 'ended') problems.push({ kind: 'down', message: 'The system has ended.' });
  return { status: problems.length === 0 ? 'ok' : 'failing', phase, problems };
}

const PLACES: Readonly<Record<Exclude<Stuck['doing'], 'other'>, string>> = {
  turn: 'in a turn of',
  timer: 'in a timer of',
  hook: 'in a hook of',
  flow: 'reading or routing the records of',
  write: 'in a call of',
  continuation: 'after an await, probably in',
};

function placeOf({ doing, stages }: Stuck): string {
  if (doing === 'other') return 'outside any turn';
  return `${PLACES[doing]} ${stages.map((stage: Stage) => show(stage)).join(' or ')}`;
}
