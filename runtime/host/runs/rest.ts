/**
 * Finds the moment at which all work that is left waits for the clock: for the delay before a retry, or for the timeout
 * of an ask. Such work keeps its credit, and so does the mail behind it, so no count of causes can tell.
 */
import type { Rest } from '../../protocol/messages.js';
import type { Port } from '../mail/port.js';

export interface Resters {
  readonly threads: number;
  readonly port: Port;
  /** Resolves once a turn of the run has waited for the clock. */
  readonly firstRest: Promise<void>;
  rest(thread: number, after?: number): Promise<Rest>;
}

/** Resolves with true once `finished` has, or with false once the run is at rest. */
export function finishedOrAtRest(finished: Promise<unknown>, run: Resters): Promise<boolean> {
  let isOver = false;
  return Promise.race([finished.then(() => true), untilRest(run, () => isOver).then(() => false)]).finally(
    () => (isOver = true),
  );
}

/** Two rounds in which every participant was idle, with no work between them, leave no mail on its way. */
async function untilRest(run: Resters, isOver: () => boolean): Promise<void> {
  const threads = Array.from({ length: run.threads }, (_, thread) => thread);
  await run.firstRest;
  for (let last = ''; !isOver();) {
    const rests = await Promise.all(threads.map((thread) => run.rest(thread)));
    const hadMail = run.port.step();
    const work = [...rests.map(({ work }) => work), ...run.port.mailer.outboxes.map(({ batches }) => batches)].join();
    if (work === last && !hadMail) {
      if (rests.some(({ waitingTurns }) => waitingTurns > 0)) return;
      await Promise.race(threads.map((thread) => run.rest(thread, rests[thread].work)));
    }
    last = work;
  }
}
