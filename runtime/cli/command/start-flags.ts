/** The options of `start` as flags, for every command that starts an app. */
import type { StartOptions } from '../../host/settings.js';
import { choice, duration, type Flag, type FlagValues, integer, pairs, positive, text, toggle } from './flags.js';

const path = text('PATH|ID', 'Start from this savepoint, or from the retained checkpoint with this id');
const restoreFrom: Flag<string | number> = {
  ...path,
  read: (given, flag) => (/^\d+$/.test(given) ? Number(given) : path.read(given, flag, undefined)),
};

const keptFor = duration("How long dead letters can be listed and retried, or 'false' to keep none. Default: 14d");
const keepDeadLetters: Flag<number | false> = {
  ...keptFor,
  read: (given, flag) => (given === 'false' ? false : keptFor.read(given, flag, undefined)),
};

export const START_FLAGS = {
  threads: integer('N', 'How many threads run the actors. Default: the cores less one', 1),
  dir: text('DIR', 'The folder for checkpoints. Its newest is restored. Without it nothing is kept'),
  arg: pairs("One of the app's args. Give it once for each"),
  backend: choice(['heap', 'lmdb'], 'Where threads keep state. Default: heap'),
  cacheMb: positive('MB', "How much of LMDB's state each thread keeps in memory. Default: 64"),
  threadHeapMb: integer('MB', "The limit of each thread's JavaScript heap", 16),
  keyGroups: integer('N', 'The most threads that this data can ever use. Default: 128', 1, 32_768),
  checkpointInterval: duration('The time between checkpoints. Default: 1s', 1),
  checkpointMinPause: duration('The least time from the end of one to the next. Default: 0'),
  checkpointTimeout: duration('How long a checkpoint may take. Default: 10m', 1),
  checkpointRetain: integer('N', 'How many checkpoints to keep. Default: 3', 1),
  checkpointTolerableFailures: integer('N', 'How many may fail in a row. Default: 3', 0),
  restoreFrom,
  allowDroppedState: toggle('Discard stored actors and state that the app no longer has'),
  resetWatermarks: toggle('Forget the stored watermarks, after a record with a wild timestamp'),
  keepDeadLetters,
  maxRestarts: integer('N', 'How often threads are restarted without progress. Default: 10', 0),
  module: text('FILE', "The file that threads import, in place of the app's"),
};

/** Flags override `base`, and are merged into its `args` and `checkpoints`. */
export function startOptionsOf(flags: FlagValues<typeof START_FLAGS>, base: StartOptions = {}): StartOptions {
  const { threads, dir, backend, cacheMb, threadHeapMb, keyGroups, restoreFrom, allowDroppedState, maxRestarts } =
    flags;
  return {
    ...base,
    ...given({ threads, dir, backend, cacheMb, threadHeapMb, keyGroups, restoreFrom, allowDroppedState, maxRestarts }),
    ...given({ module: flags.module, resetWatermarks: flags.resetWatermarks, keepDeadLetters: flags.keepDeadLetters }),
    args: { ...base.args, ...flags.arg },
    checkpoints: {
      ...base.checkpoints,
      ...given({
        interval: flags.checkpointInterval,
        minPause: flags.checkpointMinPause,
        timeout: flags.checkpointTimeout,
        retain: flags.checkpointRetain,
        tolerableFailures: flags.checkpointTolerableFailures,
      }),
    },
  };
}

function given<T extends object>(options: T): Partial<T> {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Partial<T>;
}
