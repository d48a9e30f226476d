/**
 * Tells the work of a step from the handler that runs beside it, by V8's stack of the functions that await the caller.
 * An `AsyncLocalStorage` would also see through callbacks, but before Node 24 it slows every promise of the thread.
 */
import type { Attempt } from '../../../../actors/context.js';

/** Counts the attempts whose work has not settled. */
export interface WorkCount {
  working: number;
}

/** It awaits the work, which keeps it on that work's stack. */
export async function keyloomStepWork(
  work: (attempt: Attempt) => unknown,
  attempt: Attempt,
  count: WorkCount,
): Promise<unknown> {
  count.working++;
  try {
    return await work(attempt);
  } finally {
    count.working--;
  }
}

/** It takes some 20 µs, so ask only while work is under way. It is false in a callback that no function of the work awaits. */
export function isInStepWork(): boolean {
  const settings = ['prepareStackTrace', 'stackTraceLimit'];
  const before = settings.map((name): unknown => Reflect.get(Error, name));
  const hasWork = (_: Error, sites: NodeJS.CallSite[]): boolean =>
    sites.some((site) => site.getFunctionName() === keyloomStepWork.name);
  // Unlike an assignment, this does not throw where `Error` is frozen.
  const apply = (values: unknown[]): void => settings.forEach((name, at) => Reflect.set(Error, name, values[at]));
  apply([hasWork, Infinity]);
  try {
    return (new Error().stack as unknown) === true;
  } finally {
    apply(before);
  }
}
