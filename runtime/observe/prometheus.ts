/** A status in Prometheus's text format. Users' names appear only as label values, where any text is allowed. */
import { healthOf } from './health.js';
import type { ActorFigures, ActorStatus, AskStatus, SourceStatus, Status, ThreadStatus } from './status.js';

type Labels = Readonly<Record<string, string | number>>;
/** A sample whose value is not a finite number is left out. Only those of a histogram have a `part`. */
type Sample = readonly [labels: Labels, value: number | undefined, part?: '_bucket' | '_sum' | '_count'];
/** A name that ends in `_total` is a counter's. */
type Family = readonly [name: string, help: string, samples: readonly Sample[], type?: 'histogram'];

export function prometheusText(status: Status): string {
  const parts = [actorFamilies, askFamilies, flowFamilies, threadFamilies, checkpointFamilies, systemFamilies];
  return parts.flatMap((familiesOf) => familiesOf(status).map(familyText)).join('');
}

function actorFamilies({ actors, at }: Status): Family[] {
  const byActor = (valueOf: (actor: ActorStatus) => number | undefined): Sample[] =>
    actors.map((actor) => [{ actor: actor.name }, valueOf(actor)]);
  const byThread = (field: keyof ActorFigures): Sample[] =>
    actors.flatMap(({ name, byThread }) =>
      byThread.map((figures, thread): Sample => [{ actor: name, thread }, figures[field]]),
    );
  const byName = (field: 'counters' | 'gauges'): Sample[] =>
    actors.flatMap((actor) => [...actor[field]].map(([name, value]): Sample => [{ actor: actor.name, name }, value]));
  return [
    ['messages_total', 'Messages that actors have received.', byThread('messages')],
    ['state_keys', 'Keys that hold state or timers.', byThread('keys')],
    [
      'actor_stored_bytes',
      'The state and timers of an actor, as stored in the dir.',
      byActor((actor) => actor.storedBytes),
    ],
    ['timers', 'Timers that are set.', byThread('timers')],
    ['pending_turns', 'Async turns that have begun and not ended.', byThread('pendingTurns')],
    ['late_records_total', 'Records that were reported as late.', byActor(({ late }) => late)],
    ['ahead_records_total', 'Records too far ahead to move the watermark.', byActor(({ ahead }) => ahead)],
    ['dropped_timers_total', 'Timers dropped so that a drain could end.', byActor((actor) => actor.droppedTimers)],
    ['watermark_timestamp_seconds', 'The lowest watermark of any thread.', byActor((actor) => actor.watermark / 1000)],
    ['watermark_lag_seconds', 'The clock less the watermark.', byActor((actor) => (at - actor.watermark) / 1000)],
    ['user_total', 'The counters of ctx.metrics.', byName('counters')],
    ['user_value', 'The gauges of ctx.metrics, summed over the threads.', byName('gauges')],
  ];
}

function askFamilies({ asks, actors }: Status): Family[] {
  const labelsOf = ({ actor, command = '', caller }: AskStatus): Labels => ({ actor, command, caller });
  const durations = asks.flatMap((ask): Sample[] => [
    ...ask.buckets.map(({ upToMs, count }): Sample => [
      { ...labelsOf(ask), le: upToMs === Infinity ? '+Inf' : upToMs / 1000 },
      count,
      '_bucket',
    ]),
    [labelsOf(ask), ask.totalMs / 1000, '_sum'],
    [labelsOf(ask), ask.count, '_count'],
  ]);
  const waits = actors
    .filter(({ isAsync }) => isAsync)
    .flatMap(({ name: actor, turnsInAsk, turnsInStep, turnsInRetry }): Sample[] => [
      [{ actor, waits_for: 'ask' }, turnsInAsk],
      [{ actor, waits_for: 'step' }, turnsInStep],
      [{ actor, waits_for: 'retry' }, turnsInRetry],
    ]);
  return [
    ['ask_duration_seconds', 'How long callers waited for their asks, failed ones too.', durations, 'histogram'],
    ['ask_errors_total', 'Asks that were rejected.', asks.map((ask) => [labelsOf(ask), ask.errors])],
    ['waiting_turns', 'Pending turns that wait for an ask, a step or a retry.', waits],
  ];
}

function flowFamilies({ actors, sources, sinks, deadLetters }: Status): Family[] {
  const bySource = (valueOf: (source: SourceStatus) => number | undefined): Sample[] =>
    sources.map((source) => [{ source: source.name }, valueOf(source)]);
  const ofStages = [...actors, ...sources].reduce((sum, stage) => sum + stage.deadLetters, 0);
  return [
    ['source_records_total', 'Records read from sources, or pushed.', bySource(({ records }) => records)],
    ['source_done_bytes', 'How much of a source has been read.', bySource(({ progress }) => progress?.doneBytes)],
    ['source_size_bytes', 'How much there is to read in all.', bySource(({ progress }) => progress?.totalBytes)],
    ['sink_records_total', 'Records written to sinks.', sinks.map(({ name, records }) => [{ sink: name }, records])],
    [
      'dead_letters_total',
      'Dead letters, by where they arose.',
      [
        ...actors.map((actor): Sample => [{ kind: 'actor', from: actor.name }, actor.deadLetters]),
        ...sources.map((source): Sample => [{ kind: 'source', from: source.name }, source.deadLetters]),
        [{ kind: 'output', from: 'deadLetters' }, deadLetters.total - ofStages],
      ],
    ],
  ];
}

function threadFamilies({ threads, hostQueuedBytes }: Status): Family[] {
  const byThread = (valueOf: (thread: ThreadStatus) => number): Sample[] =>
    threads.map((figures, thread) => [{ thread }, valueOf(figures)]);
  const suspects = threads.flatMap(({ stuck }, thread) =>
    (stuck?.stages ?? []).map((stage): Sample => [{ thread, ...stage }, stuck!.forMs / 1000]),
  );
  return [
    ['threads', 'Threads that run actors.', only(threads.length)],
    ['thread_busy_seconds_total', 'Time that a thread has worked.', byThread(({ busyMs }) => busyMs / 1000)],
    ['thread_heap_bytes', 'JavaScript heap in use.', byThread(({ heapBytes }) => heapBytes)],
    [
      'thread_stuck_seconds',
      'How long a thread has been stuck, or 0.',
      byThread(({ stuck }) => (stuck?.forMs ?? 0) / 1000),
    ],
    ['stage_stuck_seconds', 'The actor, source or sink in which a thread is stuck.', suspects],
    [
      'queued_bytes',
      'Mail that waits outside the rings.',
      [...byThread(({ queuedBytes }) => queuedBytes), [{ thread: 'host' }, hostQueuedBytes]],
    ],
  ];
}

function checkpointFamilies({ checkpoints }: Status): Family[] {
  const { last } = checkpoints;
  return [
    ['checkpoints_total', 'Checkpoints that were completed.', only(checkpoints.completed)],
    ['checkpoint_failures_total', 'Checkpoints that failed.', only(checkpoints.failed)],
    ['checkpoint_duration_seconds_total', 'Time that completed checkpoints took.', only(checkpoints.durationMs / 1000)],
    ['checkpoint_written_bytes_total', 'What completed checkpoints wrote.', only(checkpoints.bytes)],
    ['last_checkpoint_timestamp_seconds', 'When the last checkpoint was complete.', only(last && last.at / 1000)],
    ['last_checkpoint_duration_seconds', 'How long the last checkpoint took.', only(last && last.durationMs / 1000)],
    ['state_stored_bytes', 'What a restore of the newest checkpoint would read.', only(checkpoints.storedBytes)],
  ];
}

function systemFamilies(status: Status): Family[] {
  return [
    ['restarts_total', 'Times that the threads were restarted after a failure.', only(status.restarts.total)],
    ['healthy', '1 if /healthz passes, and else 0.', only(Number(healthOf(status).status === 'ok'))],
    ['start_time_seconds', 'When the system was started.', only(status.startedAt / 1000)],
    ['resident_memory_bytes', 'Memory of the whole process.', only(process.memoryUsage.rss())],
  ];
}

function only(value: number | undefined): Sample[] {
  return [[{}, value]];
}

function familyText([suffix, help, samples, given]: Family): string {
  const name = `keyloom_${suffix}`;
  const lines = samples
    .filter(([, value]) => Number.isFinite(value))
    .map(([labels, value, part = '']) => `${name}${part}${labelsText(labels)} ${value}\n`);
  const type = given ?? (name.endsWith('_total') ? 'counter' : 'gauge');
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
}

function labelsText(labels: Labels): string {
  const pairs = Object.entries(labels).map(
    ([name, value]) => `${name}="${String(value).replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`,
  );
  return pairs.length === 0 ? '' : `{${pairs.join(',')}}`;
}
