/** Names the tallies of asks, and puts them in the app's order. */
import { actorAt, commandAt } from '../../../actors/commands.js';
import type { Graph } from '../../../actors/graph.js';
import type { AskStatus } from '../../observe/status.js';
import { ASK_BOUNDS_MS, type AskTallies } from '../../protocol/ask-tallies.js';

export function askStatuses(graph: Graph, ofHost: AskTallies, ofTurns: AskTallies): AskStatus[] {
  const tallies = [
    ...[...ofHost].map(([address, tally]) => ({ address, tally, caller: 'host' as const })),
    ...[...ofTurns].map(([address, tally]) => ({ address, tally, caller: 'turn' as const })),
  ];
  return (
    tallies
      // `setState` and its kin travel as asks too.
      .filter(({ address }) => graph.commands[actorAt(address)].runsAppCode(commandAt(address)))
      .sort((a, b) => actorAt(a.address) - actorAt(b.address) || a.address - b.address)
      .map(({ address, caller, tally: { errors, totalMs, buckets: counts } }) => {
        let count = 0;
        const buckets = counts.map((added, at) => ({ upToMs: ASK_BOUNDS_MS[at] ?? Infinity, count: (count += added) }));
        const actor = graph.actors.all[actorAt(address)].name;
        const command = graph.commands[actorAt(address)].names[commandAt(address)];
        return { actor, command, caller, count, errors, totalMs, buckets };
      })
  );
}
