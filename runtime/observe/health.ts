/** Judges a status, for `/healthz`. */
import { show } from '../../actors/checks/errors.js';
import type { PendingCall, Stage, Status, Stuck, Whereabouts } from './status.js';

export interface Health {
  readonly status: 'ok' | 'failing';
  readonly phase: Status['phase'];
  readonly problems: readonly Problem[];
}

export type Problem = { readonly message: string } & (
  | ({ readonly kind: 'stuck'; readonly thread: number } & Stuck)
  | ({ readonly kind: 'sink'; readonly thread: number } & PendingCall)
  | { readonly kind: 'checkpoints'; readonly failedInARow: number }
  | { readonly kind: 'stalled' | 'rescale'; readonly forMs: number }
  | { readonly kind: 'recoveries'; readonly inARow: number }
  | { readonly kind: 'down' }
);

/** One failure may be chance. */
const REPEATED = 2;
/** A call, a checkpoint or a recovery that has waited this long counts as hanging. */
const HANGING_MS = 20_000;
/** After repeated recoveries, the threads count as well again once they have stayed up this long, or made progress. */
const PROBATION_MS = 30_000;

export function healthOf(status: Status): Health {
  const { phase } = status;
  const problems = [...threadProblems(status), ...checkpointProblems(status), ...recoveryProblems(status)];
  if (phase === 'starting') problems.push({ kind: 'down', message: 'The system is still starting.' });
  if (phase === 'ended') problems.push({ kind: 'down', message: 'The system has ended.' });
  return { status: problems.length === 0 ? 'ok' : 'failing', phase, problems };
}

function threadProblems({ threads }: Status): Problem[] {
  return threads.flatMap(({ stuck, sinkCalls }, thread): Problem[] => {
    if (stuck) {
      const message = `Thread ${thread} has been stuck for ${seconds(stuck.forMs)} ${placeOf(stuck)}.`;
      return [{ kind: 'stuck', message, thread, ...stuck }];
    }
    return sinkCalls
      .filter(({ forMs }) => forMs >= HANGING_MS)
      .map((pending) => {
        const message = `${pending.call} of sink ${show(pending.sink)} has hung for ${seconds(pending.forMs)} on thread ${thread}.`;
        return { kind: 'sink', message, thread, ...pending };
      });
  });
}

function checkpointProblems({ checkpoints: { failedInARow, lastFailure, stalledMs } }: Status): Problem[] {
  const problems: Problem[] = [];
  if (failedInARow >= REPEATED) {
    const message = `The last ${failedInARow} checkpoints have failed. ${lastFailure!.error}`;
    problems.push({ kind: 'checkpoints', message, failedInARow });
  }
  if (stalledMs >= HANGING_MS) {
    const message = `A checkpoint has stood still for ${seconds(stalledMs)}. It waits for a thread, a sink or the disk.`;
    problems.push({ kind: 'stalled', message, forMs: stalledMs });
  }
  return problems;
}

function recoveryProblems({ phase, restarts: { inARow, downMs, rescalingMs, upMs, last } }: Status): Problem[] {
  if (phase !== 'ended' && rescalingMs >= HANGING_MS) {
    const message = `A rescale has not finished after ${seconds(rescalingMs)}. It waits for close, for state to load, or for open.`;
    return [{ kind: 'rescale', message, forMs: rescalingMs }];
  }
  const isRepeating = inARow >= REPEATED && upMs < PROBATION_MS;
  if (phase === 'ended' || !(isRepeating || downMs >= HANGING_MS)) return [];
  const what = isRepeating
    ? `The threads have failed ${inARow} times in a row.`
    : `A recovery has not finished after ${seconds(downMs)}.`;
  return [{ kind: 'recoveries', message: `${what} The last cause: ${last!.error}`, inARow }];
}

function seconds(ms: number): string {
  return `${Math.floor(ms / 1000)} s`;
}

const PLACES: Readonly<Record<Exclude<Stuck['doing'], 'other'>, string>> = {
  turn: 'in a turn of',
  timer: 'in a timer of',
  hook: 'in a hook of',
  flow: 'reading or routing the records of',
  write: 'in a call of',
  continuation: 'after an await, probably in',
};

/** It follows "stuck" or "was". */
export function placeOf({ doing, stages, key }: Whereabouts): string {
  if (doing === 'other') return 'outside any turn';
  const names = stages.map((stage: Stage) => show(stage));
  if (key !== undefined)
    names[0] +=
      doing === 'continuation' ? `, whose oldest pending turn is for key ${show(key)}` : ` for key ${show(key)}`;
  return `${PLACES[doing]} ${names.join(' or ')}`;
}
