/** What `keyloom run` reports at its end. */
import { printable } from '../../../actors/checks/printable.js';
import type { ActorFigures, Status } from '../../observe/status.js';
import type { StopSignal } from '../command/stop-signals.js';
import { counted, countText, durationText, timeText } from '../text/figures.js';
import { table } from '../text/table.js';

/** Counts are those of this run. */
export interface Summary {
  readonly endedBy: 'drained' | StopSignal;
  readonly durationMs: number;
  readonly messages: number;
  readonly late: number;
  readonly deadLetters: number;
  readonly restarts: number;
  /** Undefined without a `dir`. */
  readonly checkpoints: { completed: number; failed: number; lastId: number | undefined } | undefined;
  readonly sources: { name: string; records: number; deadLetters: number }[];
  readonly actors: ActorSummary[];
  readonly sinks: { name: string; records: number }[];
}

interface ActorSummary extends Omit<ActorFigures, 'pendingTurns' | `turnsIn${string}` | 'watermark'> {
  readonly name: string;
  /** Undefined before the first, and once event time has ended. */
  readonly watermark: number | undefined;
  readonly metrics: Record<string, number>;
}

export function summaryOf(status: Status, endedBy: Summary['endedBy']): Summary {
  const { isDurable, completed, failed, last } = status.checkpoints;
  const total = (field: 'messages' | 'late'): number => status.actors.reduce((sum, actor) => sum + actor[field], 0);
  return {
    endedBy,
    durationMs: status.uptimeMs,
    messages: total('messages'),
    late: total('late'),
    deadLetters: status.deadLetters.total,
    restarts: status.restarts.total,
    checkpoints: isDurable ? { completed, failed, lastId: last?.id } : undefined,
    sources: status.sources.map(({ name, records, deadLetters }) => ({ name, records, deadLetters })),
    actors: status.actors.map((actor) => {
      const { name, messages, keys, timers, late, ahead, deadLetters, droppedTimers, counters, gauges } = actor;
      const watermark = Number.isFinite(actor.watermark) ? actor.watermark : undefined;
      const metrics = Object.fromEntries([...counters, ...gauges]);
      return { name, messages, keys, timers, late, ahead, deadLetters, droppedTimers, watermark, metrics };
    }),
    sinks: status.sinks.map(({ name, records }) => ({ name, records })),
  };
}

/** `hasDeadLetterFlow` says that the app consumes its dead letters, and so none are kept under `dir`. */
export function summaryText(summary: Summary, dir: string | undefined, hasDeadLetterFlow: boolean): string {
  const { endedBy, durationMs, messages, late, deadLetters, sources, actors, sinks } = summary;
  const how = endedBy === 'drained' ? 'Drained' : `Stopped by ${endedBy}`;
  const counts = [counted(messages, 'message'), counted(late, 'late record'), counted(deadLetters, 'dead letter')];
  const sections = [
    table(
      ['source', '>records', '>dead letters'],
      sources.map(({ name, records, deadLetters }) => [name, countText(records), countText(deadLetters)]),
    ),
    table(
      ['actor', '>messages', '>keys', '>timers', '>late', '>dead letters', 'watermark'],
      actors.map(({ name, messages, keys, timers, late, deadLetters, watermark }) => [
        name,
        ...[messages, keys, timers, late, deadLetters].map(countText),
        timeText(watermark ?? -Infinity),
      ]),
    ),
    table(
      ['sink', '>records'],
      sinks.map(({ name, records }) => [name, countText(records)]),
    ),
    [`${how} after ${durationText(durationMs)}: ${counts.join(', ')}.`, ...remarks(summary, dir, hasDeadLetterFlow)],
  ];
  return sections.flatMap((lines) => (lines.length === 0 ? [] : lines.map(printable).join('\n'))).join('\n\n');
}

function remarks(summary: Summary, dir: string | undefined, hasDeadLetterFlow: boolean): string[] {
  const { checkpoints, restarts, deadLetters, actors } = summary;
  const droppedTimers = actors.reduce((sum, actor) => sum + actor.droppedTimers, 0);
  return [
    droppedTimers > 0 && `The end of event time dropped ${counted(droppedTimers, 'timer')}.`,
    restarts > 0 && `The threads were restarted ${counted(restarts, 'time')}, and what they did again counts again.`,
    checkpoints && checkpoints.failed > 0 && `${counted(checkpoints.failed, 'checkpoint')} failed.`,
    checkpoints ? `State is in ${dir}, as checkpoint ${checkpoints.lastId}.` : 'No state was kept: that needs --dir.',
    checkpoints &&
      deadLetters > 0 &&
      !hasDeadLetterFlow &&
      `See the dead letters with: keyloom inspect ${quoted(dir!)} --dead-letters`,
  ].filter((remark) => typeof remark === 'string');
}

function quoted(path: string): string {
  return /^[\w./:@+-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`;
}
