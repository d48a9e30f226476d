/** Deals out what a checkpoint holds per thread, and not per key, to any number of new threads. */
import { show } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import { DEAD_LETTER_SINK } from '../../../actors/output.js';
import { dealValues, type ValueRuns } from '../../codec/stored/value-runs.js';
import type { Folder } from '../folder/folder.js';
import { dropped } from '../log/catalog.js';
import type { Checkpoint, Ledger, StoredThreadState } from '../log/format.js';
import type { Renames } from './renames.js';
import { readLedger, readThreadState } from './thread-parts.js';

/** What one new thread takes over. */
export interface Inheritance extends Ledger {
  readonly threadState: StoredThreadState;
}

export function dealInheritance(
  folder: Folder,
  checkpoint: Checkpoint,
  graph: Graph,
  threads: number,
  mayDrop: boolean,
  renames: Renames,
): Inheritance[] {
  const ledgers = checkpoint.parts.map((part) => renames.ledger(readLedger(folder, part)));
  const threadStates = checkpoint.parts.map((part) => renames.threadState(readThreadState(folder, part)));
  if (!mayDrop) refuseDropped(folder.path, checkpoint, ledgers, graph);

  const splits = ledgers.flatMap((ledger) => ledger.splits).filter(({ source }) => graph.sources.indexOf(source) >= 0);
  // Every broadcast that the thread furthest behind had yet to handle is in the mail, so all can start from its map.
  const broadcasts = Math.min(...ledgers.map((ledger) => ledger.broadcasts));
  const furthestBehind = threadStates[ledgers.findIndex((ledger) => ledger.broadcasts === broadcasts)];

  const shares = furthestBehind.map(([actor, state, values]): ValueRuns[] => {
    const spec = graph.actors.all[graph.actors.indexOf(actor)]?.states.find(({ name }) => name === state);
    if (spec?.stateKind !== 'operator-list') return new Array<ValueRuns>(threads).fill(values);
    const items = threadStates.flatMap((stored) => stored.find(([a, s]) => a === actor && s === state)![2]);
    return spec.redistribute === 'union' ? new Array<ValueRuns>(threads).fill(items) : dealValues(items, threads);
  });

  return Array.from({ length: threads }, (_, thread) => ({
    floors: ledgers.flatMap((ledger) => ledger.floors),
    watermarks: (ledgers.length === threads ? [ledgers[thread]] : ledgers).flatMap((ledger) => ledger.watermarks),
    splits: splits.filter((_, index) => index % threads === thread),
    prepared: ledgers.filter((_, old) => old % threads === thread).flatMap((ledger) => ledger.prepared),
    letters: ledgers.filter((_, old) => old % threads === thread).flatMap((ledger) => ledger.letters ?? []),
    broadcasts,
    reportedBroadcasts: ledgers[0].reportedBroadcasts,
    threadState: furthestBehind.map(([actor, state], index) => [actor, state, shares[index][thread]] as const),
  }));
}

/** For `resetWatermarks`. */
export function withoutWatermarks(inheritance: Inheritance): Inheritance {
  const splits = inheritance.splits.map((split) => ({ ...split, watermarks: [] }));
  return { ...inheritance, floors: [], watermarks: [], splits };
}

function refuseDropped(place: string, checkpoint: Checkpoint, ledgers: readonly Ledger[], graph: Graph): void {
  for (const { source } of ledgers.flatMap((ledger) => ledger.splits)) {
    if (graph.sources.indexOf(source) < 0) throw dropped(place, `the positions of source ${show(source)}`);
  }
  const withPrepared = ledgers.flatMap((ledger) => ledger.prepared.map(([sink]) => sink));
  for (const sink of [...withPrepared, ...checkpoint.sinksWithMail]) {
    if (graph.sinks.indexOf(sink) < 0 && sink !== DEAD_LETTER_SINK)
      throw dropped(place, `output that may be uncommitted for sink ${show(sink)}`);
  }
}
