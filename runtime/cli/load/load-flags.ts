/** The flags of `keyloom load`, and the options of a scenario that they override. */
import type { LoadOptions, Thresholds } from '../../load/scenario.js';
import {
  choice,
  duration,
  type Flag,
  type FlagValues,
  integer,
  listOf,
  positive,
  text,
  toggle,
} from '../command/flags.js';
import { START_FLAGS, startOptionsOf } from '../command/start-flags.js';

const perSecond = positive('N|max', 'Messages a second. Default: max, as many as the app takes');
const rate: Flag<number> = {
  ...perSecond,
  read: (given, flag) => (given === 'max' ? Infinity : perSecond.read(given, flag, undefined)),
};

const THRESHOLD_FLAGS = {
  minThroughput: positive('N', 'Fail below this many messages a second'),
  maxP50Ms: positive('MS', 'Fail above this median latency'),
  maxP99Ms: positive('MS', 'Fail above this p99 latency'),
  maxP999Ms: positive('MS', 'Fail above this p99.9 latency'),
  maxLatencyMs: positive('MS', 'Fail above this maximum latency'),
  maxMemoryMb: positive('MB', 'Fail above this peak memory'),
  maxCheckpointMs: positive('MS', 'Fail if a checkpoint takes longer'),
  maxFailed: integer('N', 'Fail above this many dead letters and rejected asks. Default: 0', 0),
} satisfies Record<keyof Thresholds, Flag<number>>;

/** A load test makes its own `dir`, which has no checkpoints to name by id. */
const { dir: _dir, threads: _threads, restoreFrom: _restoreFrom, ...SYSTEM_FLAGS } = START_FLAGS;

export const LOAD_FLAGS = {
  threads: listOf(integer('N', 'One run for each count. Default: the cores less one', 1)),
  rate,
  duration: duration('How long each run is measured. Default: 5s', 1),
  warmup: duration('How long the same load runs before that. Default: 1s'),
  keys: integer('N', 'How many different keys. Default: 10000', 1),
  traffic: choice(['uniform', 'zipf', 'hot-key'], 'How messages spread over the keys. Default: uniform'),
  skew: positive('X', "Zipf's exponent (default 1), or the hot key's share (default 0.5)"),
  seed: integer('N', 'The same seed draws the same keys. Default: 1', 0),
  call: choice(['send', 'ask', 'durable-ask'], 'How an actor is called. Default: send'),
  concurrency: integer('N', 'The most asks that wait at once. Default, flat out: 1000', 1),
  noCheckpoints: toggle('Take no checkpoints, as a system without a dir'),
  tempDir: text('DIR', "Where to make the folder for checkpoints. Default: the system's"),
  timeout: duration('How long the app may take over what is left at the end. Default: 30s', 1),
  html: text('FILE', 'Also write a report with charts'),
  json: toggle('Print the report as one line of JSON'),
  ...THRESHOLD_FLAGS,
  restoreFrom: text('PATH', 'Begin each run from this savepoint, which is only read'),
  ...SYSTEM_FLAGS,
};

/** What was not given is undefined, which overrides nothing. */
export function loadOptionsOf(flags: FlagValues<typeof LOAD_FLAGS>): LoadOptions {
  const { threads, rate, duration, warmup, keys, traffic, skew, seed, call, concurrency, tempDir, timeout } = flags;
  const thresholds = Object.keys(THRESHOLD_FLAGS).map((name) => [name, flags[name as keyof Thresholds]]);
  return {
    ...{ threads, rate, duration, warmup, keys, traffic, skew, seed, call, concurrency, tempDir, timeout },
    durable: flags.noCheckpoints ? false : undefined,
    thresholds: Object.fromEntries(thresholds) as Thresholds,
    start: startOptionsOf({ ...flags, threads: undefined }),
  };
}
