/** An app as boxes and arrows: its flows, and the sends and subscriptions that have been seen since it started. */
import type { ActorSpec } from '../../actors/actor.js';
import type { RouteNode } from '../../actors/graph.js';
import type { OutputSpec } from '../../actors/output.js';
import type { Arrow, Box, Overview } from './client/model.js';
import type { Observed } from './observed.js';
import { readingOf, type Recorder } from './recorder.js';
import type { Stage, Status } from './status.js';

const TREND_PERIODS = 30;
const HOST: Box = { id: 'host', kind: 'host', name: 'Host' };
const SUBSCRIBERS: Box = { id: 'subscribers', kind: 'subscribers', name: 'Subscribers' };
const DEAD_LETTERS: Box = { id: 'deadLetters', kind: 'deadLetters', name: 'Dead letters' };

export function diagramOf(observed: Observed, status: Status, recorder: Recorder): Pick<Overview, 'boxes' | 'arrows'> {
  const arrows = [...observed.graph.routes.map(flowArrow), ...seenArrows(observed, status)];
  const ends = new Set(arrows.flatMap(({ from, to }) => [from, to]));
  const others = [HOST, DEAD_LETTERS, SUBSCRIBERS].filter(({ id }) => ends.has(id));
  return { boxes: [...stageBoxes(status, recorder), ...others], arrows };
}

function stageBoxes(status: Status, recorder: Recorder): Box[] {
  const now = readingOf(status);
  const stuckIds = status.threads.flatMap(({ stuck }) => stuck?.stages ?? []).map(({ kind, name }) => idOf(kind, name));
  const box = (kind: Stage['kind'], name: string, index: number): Box => ({
    id: idOf(kind, name),
    kind,
    name,
    rate: recorder.rate(now, (reading) => reading[`${kind}s`][index]),
    trend: recorder.trend((reading) => reading[`${kind}s`][index], TREND_PERIODS).map(([, rate]) => rate),
    total: now[`${kind}s`][index],
    isStuck: stuckIds.includes(idOf(kind, name)),
  });
  return [
    ...status.sources.map(({ name, kind, deadLetters, progress }, index) => ({
      ...box('source', name, index),
      kind,
      deadLetters,
      progress: progress && progress.doneBytes / progress.totalBytes,
    })),
    ...status.actors.map(({ name, keys, deadLetters }, index) => ({ ...box('actor', name, index), keys, deadLetters })),
    ...status.sinks.map(({ name }, index) => box('sink', name, index)),
  ];
}

function flowArrow({ origin, target }: RouteNode): Arrow {
  return {
    ...(origin.kind === 'output' ? startOf(origin) : { from: idOf('source', origin.name), label: '' }),
    to: target.kind === 'sink' ? idOf('sink', target.sink.name) : idOf('actor', target.actor.name),
    kind: target.kind === 'broadcast' ? 'broadcast' : 'flow',
  };
}

function seenArrows(observed: Observed, { actors }: Status): Arrow[] {
  const send = (from: string, to: string): Arrow => ({ from, to: idOf('actor', to), kind: 'send', label: '' });
  return [
    ...actors.filter(({ hearsHost }) => hearsHost).map(({ name }) => send(HOST.id, name)),
    ...actors.flatMap(({ name, sendsTo }) => sendsTo.map((to) => send(idOf('actor', name), to))),
    ...observed.graph.outputs.all
      .filter((_, index) => observed.isSubscribed(index))
      .map((output): Arrow => ({ ...startOf(output), to: SUBSCRIBERS.id, kind: 'flow' })),
  ];
}

function startOf({ id, owner }: OutputSpec): Pick<Arrow, 'from' | 'label'> {
  const actor = owner as ActorSpec | undefined;
  if (!actor) return { from: DEAD_LETTERS.id, label: '' };
  const label = Object.keys(actor.outputs).find((name) => actor.outputs[name].id === id) ?? 'late';
  return { from: idOf('actor', actor.name), label };
}

/** An actor, a source and a sink may all have the same name. */
function idOf(kind: Stage['kind'], name: string): string {
  return `${kind}:${name}`;
}
