/** The counts of a system, which only grow. Each run starts from 0, so those of the runs that have ended are added. */
import type { Graph } from '../../../actors/graph.js';
import type { DeadLetterNote } from '../../../actors/output.js';
import { addTallies, type AskTallies } from '../../protocol/ask-tallies.js';
import { ActorCell, SinkCell, SourceCell, ThreadCell } from '../../protocol/scoreboard.js';
import { RECENT_DEAD_LETTERS } from '../../routing/dead-letter.js';
import type { Run } from '../runs/run.js';

export interface ActorCounts {
  messages: number;
  late: number;
  /** Records for it that were too far ahead to move the watermark. */
  ahead: number;
  deadLetters: number;
  /** Event-time timers that were dropped so that the drain could end. */
  droppedTimers: number;
}

export interface Counts {
  readonly actors: {
    readonly byThread: ActorCounts[];
    readonly counters: Map<string, number>;
    readonly sendsTo: Set<number>;
  }[];
  /** Those that turns have made. */
  readonly asks: AskTallies;
  readonly sources: { records: number; deadLetters: number }[];
  readonly sinks: { records: number }[];
  /** By thread. */
  readonly busyMs: number[];
  readonly deadLetters: { total: number; recent: DeadLetterNote[] };
}

const ACTOR_COUNTS = ['messages', 'late', 'ahead', 'deadLetters', 'droppedTimers'] as const;

export function noCounts({ actors, sources, sinks }: Graph): Counts {
  return {
    actors: actors.all.map(() => ({ byThread: [], counters: new Map(), sendsTo: new Set() })),
    asks: new Map(),
    sources: sources.all.map(() => ({ records: 0, deadLetters: 0 })),
    sinks: sinks.all.map(() => ({ records: 0 })),
    busyMs: [],
    deadLetters: { total: 0, recent: [] },
  };
}

/** Leaves `before` as it is. */
export function withRun(before: Counts, run: Run, graph: Graph): Counts {
  const counts = structuredClone(before);
  const { actors, sources, sinks, busyMs, deadLetters } = counts;
  for (const [thread, { scoreboard, report, deadLetters: notes }] of run.watches.entries()) {
    for (const [index, { byThread, counters }] of actors.entries()) {
      byThread[thread] ??= { messages: 0, late: 0, ahead: 0, deadLetters: 0, droppedTimers: 0 };
      const row = scoreboard.actors[index].slice();
      for (const name of ACTOR_COUNTS) byThread[thread][name] += row[ActorCell[name]];
      deadLetters.total += row[ActorCell.deadLetters];
      addByName(counters, report?.actors[index].counters ?? []);
    }
    if (report) addTallies(counts.asks, report.asks);
    for (const [index, source] of sources.entries()) {
      const row = scoreboard.sources[index].slice();
      source.records += row[SourceCell.records];
      source.deadLetters += row[SourceCell.deadLetters];
      deadLetters.total += row[SourceCell.deadLetters];
    }
    for (const [index, sink] of sinks.entries()) sink.records += scoreboard.sinks[index][SinkCell.records];
    busyMs[thread] = (busyMs[thread] ?? 0) + scoreboard.thread[ThreadCell.busyMs];
    deadLetters.total += scoreboard.thread[ThreadCell.strayLetters];
    deadLetters.recent.push(...notes);
  }
  for (const [index, { name }] of graph.sources.all.entries())
    sources[index].records += run.port.inputs.pushesInto(name);
  for (const [index, { byThread, sendsTo }] of actors.entries()) {
    for (const recipient of run.port.mesh.sends.recipientsOf(index)) sendsTo.add(recipient);
    byThread[0].ahead += run.port.participant.recordsAhead[index];
  }
  deadLetters.recent = deadLetters.recent.sort((a, b) => a.at - b.at).slice(-RECENT_DEAD_LETTERS);
  return counts;
}

export function addByName(sums: Map<string, number>, values: readonly (readonly [string, number])[]): void {
  for (const [name, value] of values) sums.set(name, (sums.get(name) ?? 0) + value);
}
