/** What the text and the HTML report both say. */
import type { Breach, Limit, LoadReport, LoadRun } from '../results.js';
import { isFloor, THRESHOLDS } from '../thresholds.js';
import { counted, exact, percent, perSecond, size, time } from './figures.js';

export const LIMITS: Record<Limit['kind'], string> = {
  none: 'none',
  sender: 'the sender',
  'hot-thread': 'one hot thread',
  threads: 'the threads',
  cores: 'the cores',
  waiting: 'waiting',
};

export const COLUMNS: readonly { readonly title: string; readonly of: (run: LoadRun) => string }[] = [
  { title: 'Threads', of: (run) => String(run.threads) },
  { title: 'Throughput', of: (run) => perSecond(run.throughput) },
  { title: 'p50', of: (run) => time(run.latency?.p50Ms) },
  { title: 'p99', of: (run) => time(run.latency?.p99Ms) },
  { title: 'p99.9', of: (run) => time(run.latency?.p999Ms) },
  { title: 'Max', of: (run) => time(run.latency?.maxMs) },
  { title: 'Memory', of: (run) => size(run.memory.rssBytes) },
  {
    title: 'Checkpoint p50, max',
    of: ({ checkpoints }) => (checkpoints ? `${time(checkpoints.p50Ms)}, ${time(checkpoints.maxMs)}` : time(undefined)),
  },
  { title: 'Limit', of: (run) => LIMITS[run.limit.kind] },
];

/** Two sentences: the load, and how it was measured. */
export function describeLoad({ settings, machine }: LoadReport): [string, string] {
  const { call, to, rate, concurrency, traffic, keys, skew, durationMs, warmupMs, durable } = settings;
  const calls = { send: 'Sends', push: 'Pushes', ask: 'Asks', 'durable-ask': 'Durable asks' }[call];
  const pace = (rate ? `${exact(rate)} a second` : 'flat out') + (concurrency ? `, ${exact(concurrency)} at once` : '');
  const spread = {
    uniform: 'evenly',
    zipf: `by Zipf's law with exponent ${skew}`,
    'hot-key': `with ${exact(100 * (skew ?? 0))}% to one`,
  }[traffic];
  const warmup = warmupMs > 0 ? `${time(warmupMs)} of warm-up` : 'no warm-up';
  return [
    `${calls} to ${JSON.stringify(to)}, ${pace}, over ${counted(keys, 'key')} ${spread}.`,
    `Measured for ${time(durationMs)} after ${warmup}, ${durable ? 'with' : 'without'} checkpoints, on ${counted(machine.cores, 'core')}.`,
  ];
}

/** What a reader must know before trusting the run's figures. */
export function warningsOf({ failed, firstError, sent, unsent, late, restarts }: LoadRun): string[] {
  return [
    failed > 0 && `${counted(failed, 'turn')} failed, which the throughput leaves out. The first error: ${firstError}`,
    unsent > 0 &&
      `${percent(unsent / (sent + unsent))} of the messages that came due were never sent (${exact(unsent)}). ` +
        'They count as waiting until the end, so true latency is higher still.',
    late > 0 && `${counted(late, 'record')} came late, and went to a late output.`,
    restarts > 0 && `The threads failed, and were restarted ${counted(restarts, 'time')}.`,
  ].filter((warning) => warning !== false);
}

export function describeBreach({ threshold, allowed, measured }: Breach): string {
  const bound = `${isFloor(threshold) ? 'at least' : 'at most'} ${exact(allowed)}`;
  return `${THRESHOLDS[threshold].label}: ${measured === undefined ? 'not measured' : exact(measured)}, but must be ${bound}.`;
}

export function latencyNote({ settings }: LoadReport): string {
  const until = settings.call.endsWith('ask') ? 'its reply' : 'its turn has run';
  return settings.rate
    ? `Latency counts from when a message was due until ${until}.`
    : 'Flat out, latency is mostly time in full queues. Set a rate to see what callers would wait.';
}
