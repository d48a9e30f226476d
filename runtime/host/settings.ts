/** The options of `start`, checked and with their defaults filled in. */
import { type Duration, durationMs } from '../../actors/checks/duration.js';
import { KeyloomError, show } from '../../actors/checks/errors.js';
import {
  badOption,
  checkBoolean,
  checkChoice,
  checkInteger,
  checkName,
  checkObject,
  checkOptions,
} from '../../actors/checks/options.js';
import type { Args } from '../../actors/context.js';
import { MAX_KEY_GROUPS } from '../codec/key.js';
import { checkToken } from '../observe/token.js';
import { defaultThreads } from '../platform/node/thread-sizes.js';

export interface StartOptions {
  /** For a bundled program: the file that threads import, in place of the app's `url`. */
  module?: string | URL | undefined;
  /** Default: one less than the cores, within a container's quota, and at least 1. Each run may use another number. */
  threads?: number | undefined;
  /** The folder for checkpoints. The newest there is restored. Without it, all is lost when the process ends. */
  dir?: string | undefined;
  /** Default 'heap'. Each run may use another. */
  backend?: 'heap' | 'lmdb' | undefined;
  /** How much of LMDB's state each thread keeps in memory. Default 64. */
  cacheMb?: number | undefined;
  /** The most that each thread's JavaScript heap may hold. Default: Node's own, or less to fit a container's quota. */
  threadHeapMb?: number | undefined;
  args?: Args | undefined;
  checkpoints?:
    | {
        /** Default '1s'. */
        interval?: Duration | undefined;
        /** The least time from the end of a periodic checkpoint to the start of the next. Default 0. */
        minPause?: Duration | undefined;
        /** Default '10m'. */
        timeout?: Duration | undefined;
        /** How many to keep, not counting one taken only for replies. Default 3. */
        retain?: number | undefined;
        /** How many may fail in a row before the system does. Default 3. */
        tolerableFailures?: number | undefined;
      }
    | undefined;
  /** Into how many groups keys are divided, and so the most threads ever. Default 128. The first run fixes it. */
  keyGroups?: number | undefined;
  /** The path of a savepoint, or the id of a retained checkpoint. */
  restoreFrom?: string | number | undefined;
  /** Discards stored actors and state that the app no longer has. Otherwise such a start is refused. */
  allowDroppedState?: boolean | undefined;
  /** Forgets the stored watermarks and nothing else: the way back after a wild timestamp. Give it for one start only. */
  resetWatermarks?: boolean | undefined;
  /** How long dead letters can be listed and retried. Default '14d'. With false none are kept. */
  keepDeadLetters?: Duration | false | undefined;
  /** How many recoveries in a row may make no progress before the system fails. Default 10. They wait 0, 1, 2, 4 … 30 s. */
  maxRestarts?: number | undefined;
  /**
   * Serves the dashboard, /metrics and /healthz. Port 0 picks a free one. `host` defaults to 127.0.0.1.
   * With `token`, all but /metrics and /healthz need it, as a bearer token or as the password that a browser asks for.
   */
  dashboard?: { port: number; host?: string | undefined; token?: string | undefined } | undefined;
}

export interface Settings {
  readonly threads: number | undefined;
  readonly dir: string | undefined;
  /** Undefined for the heap backend. */
  readonly cacheBytes: number | undefined;
  readonly threadHeapMb: number | undefined;
  readonly args: Args;
  readonly intervalMs: number;
  readonly minPauseMs: number;
  readonly timeoutMs: number;
  readonly retain: number;
  readonly tolerableFailures: number;
  readonly keyGroups: number | undefined;
  readonly restoreFrom: string | number | undefined;
  readonly allowDroppedState: boolean;
  readonly resetWatermarks: boolean;
  /** 0 if dead letters are not kept. */
  readonly keepLettersMs: number;
  readonly maxRestarts: number;
  readonly dashboard: { readonly port: number; readonly host: string; readonly token?: string } | undefined;
}

const NAMES: readonly (keyof StartOptions)[] = [
  'module',
  'threads',
  'dir',
  'backend',
  'cacheMb',
  'threadHeapMb',
  'args',
  'checkpoints',
  'keyGroups',
  'restoreFrom',
  'allowDroppedState',
  'resetWatermarks',
  'keepDeadLetters',
  'maxRestarts',
  'dashboard',
];

export function settingsOf(options: StartOptions): Settings {
  checkOptions('start', options, NAMES);
  const {
    module,
    threads,
    dir,
    backend = 'heap',
    cacheMb = 64,
    threadHeapMb,
    args = {},
    checkpoints = {},
    keyGroups,
    restoreFrom,
  } = options;
  checkOptions('checkpoints', checkpoints, ['interval', 'minPause', 'timeout', 'retain', 'tolerableFailures']);
  if (module !== undefined && !(module instanceof URL)) checkName('module', module);
  if (typeof cacheMb !== 'number' || !(cacheMb > 0 && cacheMb < Infinity))
    throw badOption('cacheMb', 'a number above 0', cacheMb);
  if (typeof restoreFrom === 'number') checkInteger('The checkpoint id in restoreFrom', restoreFrom, 1);
  else if (restoreFrom !== undefined) checkName('restoreFrom', restoreFrom);
  return {
    threads: threads === undefined ? undefined : checkInteger('threads', threads, 1),
    dir: dir === undefined ? undefined : checkName('dir', dir),
    cacheBytes: checkChoice('backend', backend, ['heap', 'lmdb']) === 'lmdb' ? cacheMb * 2 ** 20 : undefined,
    threadHeapMb: threadHeapMb === undefined ? undefined : checkInteger('threadHeapMb', threadHeapMb, 16),
    args: checkArgs(args),
    intervalMs: durationMs('checkpoints.interval', checkpoints.interval ?? '1s', 1),
    minPauseMs: durationMs('checkpoints.minPause', checkpoints.minPause ?? 0),
    timeoutMs: durationMs('checkpoints.timeout', checkpoints.timeout ?? '10m', 1),
    retain: checkInteger('checkpoints.retain', checkpoints.retain ?? 3, 1),
    tolerableFailures: checkInteger('checkpoints.tolerableFailures', checkpoints.tolerableFailures ?? 3, 0),
    keyGroups: keyGroups === undefined ? undefined : checkInteger('keyGroups', keyGroups, 1, MAX_KEY_GROUPS),
    restoreFrom,
    allowDroppedState: checkBoolean('allowDroppedState', options.allowDroppedState ?? false),
    resetWatermarks: checkBoolean('resetWatermarks', options.resetWatermarks ?? false),
    keepLettersMs:
      options.keepDeadLetters === false ? 0 : durationMs('keepDeadLetters', options.keepDeadLetters ?? '14d'),
    maxRestarts: checkInteger('maxRestarts', options.maxRestarts ?? 10, 0),
    dashboard: options.dashboard === undefined ? undefined : checkDashboard(options.dashboard),
  };
}

/** Undefined stands for the default. */
export function checkThreads(threads: number | undefined, keyGroups: number): number {
  if (threads === undefined) return Math.min(keyGroups, defaultThreads());
  if (checkInteger('threads', threads, 1) <= keyGroups) return threads;
  throw new KeyloomError(
    'LIMIT_EXCEEDED',
    `${threads} threads are more than the limit, which is keyGroups: ${keyGroups}. Use fewer, or raise keyGroups before the first run.`,
  );
}

function checkDashboard(dashboard: NonNullable<StartOptions['dashboard']>): Settings['dashboard'] {
  checkOptions('dashboard', dashboard, ['port', 'host', 'token']);
  return {
    port: checkInteger('dashboard.port', dashboard.port, 0, 65_535),
    host: checkName('dashboard.host', dashboard.host ?? '127.0.0.1'),
    token: checkToken(dashboard.token),
  };
}

function checkArgs(args: Args): Args {
  checkObject('args', args);
  for (const [name, value] of Object.entries(args)) {
    if (value !== undefined && typeof value !== 'string')
      throw badOption(`Argument ${show(name)} in args`, 'a string', value);
  }
  return Object.freeze({ ...args });
}
