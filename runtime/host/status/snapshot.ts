/** Puts the `Status` of a system together from shared memory, the threads' last reports and the system's history. */
import { clearTimeout, setTimeout } from 'node:timers';
import { DEAD_LETTER_SINK } from '../../../actors/output.js';
import { spansOf } from '../../checkpoint/log/format.js';
import type { ActorFigures, ActorStatus, HotKey, SourceStatus, Status } from '../../observe/status.js';
import { ActorCell, ThreadCell } from '../../protocol/scoreboard.js';
import type { ThreadWatch } from '../runs/thread-watch.js';
import { askStatuses } from './asks.js';
import { addByName, type Counts } from './counts.js';
import type { Watched } from './watched.js';

/** A thread that is merely busy answers within a step or two. */
const PATIENCE_MS = 100;
const HOT_KEYS = 20;

/** Asks the threads for new reports first, and does without those that are late. */
export async function freshStatus(system: Watched): Promise<Status> {
  const { run } = system;
  const answers = run.watches.map((watch, thread) => !watch.isSilentFor(PATIENCE_MS) && run.askForReport(thread));
  await isSettledWithin(PATIENCE_MS, Promise.all(answers));
  return snapshot(system);
}

/** In real time, since a simulated clock may stand still. */
export function isSettledWithin(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timeout = setTimeout(resolve, ms, false);
    void work.then(() => resolve(true)).finally(() => clearTimeout(timeout));
  });
}

export function snapshot(system: Watched): Status {
  const { graph, run, history, store, settings, phase } = system;
  const counts = history.countsWith(run);
  const actors = graph.actors.all.map((_, index) => actorStatus(system, counts, index));
  const { inARow, downMs, rescalingMs, upMs } = system.restarts;
  const isDurable = settings.dir !== undefined;
  // A thread that restores a large state is silent for long, and one that has died is silent for good.
  const mayBeStuck = (phase === 'running' || phase === 'stopping') && !run.endedBy;
  return {
    at: system.platform.clock.now(),
    startedAt: history.startedAt,
    uptimeMs: history.uptimeMs,
    phase,
    actors,
    asks: askStatuses(graph, system.runs.calls.tallies, counts.asks),
    threads: run.watches.map(({ scoreboard, report, stuck, sinkCalls }, thread) => ({
      messages: sum(actors, ({ byThread }) => byThread[thread].messages),
      busyMs: counts.busyMs[thread],
      busy: mayBeStuck && stuck ? 1 : (report?.busy ?? 0),
      queuedBytes: scoreboard.thread[ThreadCell.queuedBytes],
      heapBytes: report?.heapBytes ?? 0,
      stuck: mayBeStuck || (!run.endedBy && stuck?.stages.length) ? stuck : undefined,
      sinkCalls: run.endedBy ? [] : sinkCalls,
    })),
    sources: graph.sources.all.map(({ name, kind }, index) => ({
      name,
      kind,
      ...counts.sources[index],
      ...splitsOf(run.watches, index),
    })),
    sinks: graph.sinks.all
      .map(({ name }, index) => ({ name, ...counts.sinks[index] }))
      .filter(({ name }) => name !== DEAD_LETTER_SINK),
    hostQueuedBytes: run.port.spilledBytes,
    deadLetters: counts.deadLetters,
    checkpoints: {
      ...history.checkpoints,
      history: [...history.checkpoints.history],
      isDurable,
      storedBytes: isDurable && store.newest ? sum(spansOf(store.newest), ({ start, end }) => end - start) : 0,
      failedInARow: system.coordinator.failures,
      stalledMs: system.coordinator.stalledMs,
    },
    restarts: { ...history.restarts, inARow, downMs, rescalingMs, upMs },
    hotKeys: hotKeysOf(run.watches, actors),
  };
}

function actorStatus({ graph, run, history }: Watched, counts: Counts, index: number): ActorStatus {
  const { counters, sendsTo } = counts.actors[index];
  const byThread = counts.actors[index].byThread.map((threadCounts, thread): ActorFigures => {
    const row = run.watches.at(thread)?.scoreboard.actors[index];
    return {
      ...threadCounts,
      keys: row?.[ActorCell.keys] ?? 0,
      timers: row?.[ActorCell.timers] ?? 0,
      pendingTurns: row?.[ActorCell.pending] ?? 0,
      turnsInAsk: row?.[ActorCell.inAsk] ?? 0,
      turnsInStep: row?.[ActorCell.inStep] ?? 0,
      turnsInRetry: row?.[ActorCell.inRetry] ?? 0,
      watermark: row?.[ActorCell.watermark] ?? Infinity,
    };
  });
  const total = (field: keyof ActorFigures): number => sum(byThread, (figures) => figures[field]);
  const gauges = new Map<string, number>();
  for (const { report } of run.watches) addByName(gauges, report?.actors[index].gauges ?? []);
  return {
    name: graph.actors.all[index].name,
    isAsync: graph.actors.all[index].async !== undefined,
    messages: total('messages'),
    late: total('late'),
    ahead: total('ahead'),
    deadLetters: total('deadLetters'),
    droppedTimers: total('droppedTimers'),
    keys: total('keys'),
    timers: total('timers'),
    pendingTurns: total('pendingTurns'),
    turnsInAsk: total('turnsInAsk'),
    turnsInStep: total('turnsInStep'),
    turnsInRetry: total('turnsInRetry'),
    watermark: Math.min(...byThread.map(({ watermark }) => watermark)),
    byThread,
    counters,
    gauges,
    storedBytes: run.watches.every(({ report }) => report)
      ? sum(run.watches, ({ report }) => report!.actors[index].storedBytes)
      : undefined,
    sendsTo: [...sendsTo].map((recipient) => graph.actors.all[recipient].name),
    hearsHost: history.isAddressed[index] === 1,
  };
}

function splitsOf(
  watches: readonly ThreadWatch[],
  source: number,
): Pick<SourceStatus, 'splits' | 'endedSplits' | 'progress'> {
  const reports = watches.flatMap(({ report }) => report?.sources[source] ?? []);
  const totalBytes = sum(reports, (report) => report.totalBytes);
  return {
    splits: sum(reports, ({ splits }) => splits),
    endedSplits: sum(reports, ({ endedSplits }) => endedSplits),
    progress: totalBytes > 0 ? { doneBytes: sum(reports, ({ doneBytes }) => doneBytes), totalBytes } : undefined,
  };
}

function hotKeysOf(watches: readonly ThreadWatch[], actors: readonly ActorStatus[]): HotKey[] {
  return watches
    .flatMap(({ report }, thread) =>
      (report?.hotKeys ?? []).map(({ actor, key, rate }) => ({ actor: actors[actor].name, key, thread, rate })),
    )
    .sort((a, b) => b.rate - a.rate)
    .slice(0, HOT_KEYS);
}

function sum<T>(items: readonly T[], valueOf: (item: T) => number): number {
  return items.reduce((total, item) => total + valueOf(item), 0);
}
