/** The overview of a state folder, and the verdict on its checksums, as text. */
import { show } from '../../../actors/checks/errors.js';
import { printable } from '../../../actors/checks/printable.js';
import type { ActorOverview, Overview } from '../../inspect/overview.js';
import type { Verdict } from '../../inspect/verify.js';
import { bytesText, counted, countText, shortened, timeText } from '../text/figures.js';
import { table } from '../text/table.js';
import { valueText } from './key-text.js';

const MAX_SPLITS = 20;
const MAX_CELL_CHARS = 100;

export function overviewText(path: string, overview: Overview): string {
  const { format, keyGroups, bytes, checkpoints, checkpoint, actors, inFlight, deadLetters } = overview;
  const forRetrying = deadLetters.total > 0 ? `, ${countText(deadLetters.kept)} of them for retrying` : '';
  const sections = [
    [`${path}: format ${format}, ${counted(keyGroups, 'key group')}, ${bytesText(bytes)}`],
    checkpoint === undefined ? ['It has no checkpoint yet.'] : checkpointTable(checkpoints),
    checkpoint === undefined ? [] : [`In checkpoint ${checkpoint}, with ${counted(inFlight, 'message')} in flight:`],
    actorTable(actors),
    stateTable(actors),
    timerTable(actors),
    callTable(actors),
    splitTable(overview.splits),
    [`Dead letters kept: ${countText(deadLetters.total)}${forRetrying}`, ...deadLetterTable(deadLetters.from)],
  ];
  return sections.flatMap((lines) => (lines.length === 0 ? [] : lines.map(printable).join('\n'))).join('\n\n');
}

export function verdictText({ ok, chunks, bytes, checkpoints, damage, hasTornEnd }: Verdict): string {
  const lines = [
    ...checkpoints.map(({ id, isWhole }) => `Checkpoint ${id} is ${isWhole ? 'whole' : 'damaged'}.`),
    ...damage.map(({ message }) => message),
    ...(hasTornEnd ? ['The commit log ends in an unfinished write, as is normal after a crash or while it runs.'] : []),
    ...(ok ? [`All checksums are good: the commit log, and ${counted(chunks, 'chunk')} of ${bytesText(bytes)}.`] : []),
  ];
  return lines.map(printable).join('\n');
}

function checkpointTable(checkpoints: Overview['checkpoints']): string[] {
  return table(
    ['>checkpoint', 'taken', '>threads', '>size', ''],
    checkpoints.map(({ id, takenAt, threads, bytes, isForReplies }) => [
      String(id),
      timeText(takenAt),
      String(threads),
      bytesText(bytes),
      isForReplies ? 'for replies' : '',
    ]),
  );
}

function actorTable(actors: readonly ActorOverview[]): string[] {
  return table(
    ['actor', '>keys', '>size', '>timers', '>waiting', '>in flight', 'watermark', 'largest key'],
    actors.map(({ name, keys, bytes, timers, waiting, inFlight, watermark, largestKey }) => [
      name,
      countText(keys),
      bytesText(bytes),
      ...[timers.event.count + timers.processing.count, waiting, inFlight].map(countText),
      timeText(watermark ?? -Infinity),
      largestKey ? `${show(largestKey.key)} (${bytesText(largestKey.bytes)})` : '-',
    ]),
  );
}

function stateTable(actors: readonly ActorOverview[]): string[] {
  return table(
    ['actor', 'state', 'kind', '>version', 'TTL', '>keys', '>entries', '>size'],
    actors.flatMap((actor) =>
      actor.states.map(({ name, kind, version, ttl, keys, entries, bytes }) => [
        actor.name,
        name,
        kind,
        String(version),
        ttl ? `${ttl} time` : '-',
        keys === undefined ? '-' : countText(keys),
        countText(entries),
        bytesText(bytes),
      ]),
    ),
  );
}

function timerTable(actors: readonly ActorOverview[]): string[] {
  return table(
    ['actor', 'timers in', '>count', 'earliest'],
    actors.flatMap(({ name, timers }) =>
      Object.entries(timers)
        .filter(([, { count }]) => count > 0)
        .map(([domain, { count, earliest }]) => [name, `${domain} time`, countText(count), timeText(earliest!)]),
    ),
  );
}

function callTable(actors: readonly ActorOverview[]): string[] {
  return table(
    ['actor', '>turns in a call or retry', '>failed turns', '>remembered replies'],
    actors
      .filter(({ pendingTurns, failedTurns, replies }) => pendingTurns + failedTurns + replies > 0)
      .map(({ name, pendingTurns, failedTurns, replies }) => [
        name,
        ...[pendingTurns, failedTurns, replies].map(countText),
      ]),
  );
}

function splitTable(splits: Overview['splits']): string[] {
  const rows = splits
    .slice(0, MAX_SPLITS)
    .map(({ source, split, position }) => [source, split, shortened(valueText(position), MAX_CELL_CHARS)]);
  const more = splits.length - rows.length;
  const rest = more > 0 ? [`and ${countText(more)} more, which --json lists`] : [];
  return [...table(['source', 'split', 'position'], rows), ...rest];
}

function deadLetterTable(from: Overview['deadLetters']['from']): string[] {
  return table(
    ['from', '>count', 'last error'],
    from.map(({ name, count, last }) => [name, countText(count), shortened(last.error.message, MAX_CELL_CHARS)]),
  );
}
