/** The figures of `system.metrics()`: the public part of a system's status. */
import type { CheckpointInfo } from '../checkpoints/coordinator.js';
import type { Run } from '../runs/run.js';
import type { ActorCounts } from './counts.js';
import { isSettledWithin, snapshot } from './snapshot.js';
import type { Watched } from './watched.js';

export interface Metrics {
  /** `keys` are those that hold state or timers. `watermark` is the lowest over all threads. */
  actors: Record<string, ActorCounts & { keys: number; timers: number; watermark: number }>;
  /** `busy` is the share of the last second or two that the thread worked, from 0 to 1. */
  threads: { messages: number; busy: number; queuedBytes: number; heapBytes: number }[];
  /** What `ctx.metrics` counted, by actor and name, summed over the threads. */
  user: Record<string, Record<string, number>>;
  lastCheckpoint: CheckpointInfo | undefined;
}

const STUCK_CHECK_MS = 250;

/** Waits for a new report from every thread that is not stuck. */
export async function metricsOf(system: Watched): Promise<Metrics> {
  await system.withRun((run) =>
    run.unlessEnded(Promise.all(run.watches.map((_, thread) => reportUnlessStuck(run, thread)))),
  );
  const { actors, threads } = snapshot(system);
  return {
    actors: Object.fromEntries(
      actors.map(({ name, messages, keys, timers, late, ahead, deadLetters, droppedTimers, watermark }) => [
        name,
        { messages, keys, timers, late, ahead, deadLetters, droppedTimers, watermark },
      ]),
    ),
    threads: threads.map(({ messages, busy, queuedBytes, heapBytes }) => ({ messages, busy, queuedBytes, heapBytes })),
    user: Object.fromEntries(
      actors
        .filter(({ counters, gauges }) => counters.size + gauges.size > 0)
        .map(({ name, counters, gauges }) => [name, Object.fromEntries([...counters, ...gauges])]),
    ),
    lastCheckpoint: system.lastCheckpoint && { ...system.lastCheckpoint },
  };
}

async function reportUnlessStuck(run: Run, thread: number): Promise<void> {
  const answer = run.askForReport(thread);
  while (!run.watches[thread].stuck && !(await isSettledWithin(STUCK_CHECK_MS, answer)));
}
