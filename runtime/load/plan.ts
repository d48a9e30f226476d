/** A scenario with its overrides applied, checked and with the defaults filled in. */
import { tmpdir } from 'node:os';
import type { ActorSpec } from '../../actors/actor.js';
import { type AppSpec, isApp } from '../../actors/app.js';
import { durationMs } from '../../actors/checks/duration.js';
import { KeyloomError } from '../../actors/checks/errors.js';
import {
  badOption,
  checkBoolean,
  checkChoice,
  checkFunction,
  checkInteger,
  checkName,
  checkObject,
  checkOptions,
} from '../../actors/checks/options.js';
import type { Input } from '../../actors/source.js';
import { DEFAULT_KEY_GROUPS } from '../codec/key.js';
import { checkThreads, settingsOf, type StartOptions } from '../host/settings.js';
import type { LoadSettings } from './results.js';
import type { LoadOptions, Scenario, Thresholds } from './scenario.js';
import { checkThresholds } from './thresholds.js';

export interface Plan {
  readonly name: string;
  readonly app: AppSpec;
  readonly to: ActorSpec | Input<unknown>;
  readonly message: Scenario['message'];
  readonly key: (rank: number) => string;
  readonly threads: readonly number[];
  readonly settings: LoadSettings;
  readonly tempDir: string;
  readonly timeoutMs: number;
  readonly start: StartOptions;
  readonly thresholds: Thresholds;
}

export const OPTION_NAMES: readonly (keyof LoadOptions)[] = [
  'threads',
  'rate',
  'duration',
  'warmup',
  'keys',
  'traffic',
  'skew',
  'seed',
  'call',
  'concurrency',
  'durable',
  'tempDir',
  'timeout',
  'start',
  'thresholds',
];
/** Keys are drawn with 32 random bits, which over more keys than this would be visibly uneven. */
const MAX_KEYS = 100_000_000;
const FLAT_OUT_ASKS = 1000;

export function planOf(scenario: Scenario, overrides: LoadOptions): Plan {
  checkOptions('A scenario', scenario, ['name', 'app', 'to', 'message', 'key', ...OPTION_NAMES]);
  const { app, to, message, key = (rank) => `key-${rank}` } = scenario;
  if (!isApp(app)) throw badOption('app of a scenario', 'an app from defineApp', app);
  if (to?.kind !== 'actor' && to?.kind !== 'input') throw badOption('to of a scenario', 'an actor or an input', to);
  checkFunction('message of a scenario', message);
  checkFunction('key of a scenario', key);

  const options = overridden(scenario, overrides);
  const start = checkStart(options.start!);
  return {
    name: checkName('name of a scenario', scenario.name ?? to.name),
    app,
    to: to as Plan['to'],
    message,
    key,
    threads: threadCounts(options.threads, start),
    settings: { ...trafficOf(options), ...callsOf(options, to.kind), ...timesOf(options), to: to.name },
    tempDir: checkName('tempDir', options.tempDir ?? tmpdir()),
    timeoutMs: durationMs('timeout', options.timeout ?? '30s', 1),
    start,
    thresholds: checkThresholds(options.thresholds!),
  };
}

/** An option that belongs to a choice does not outlive it: a Zipf exponent is no share for a hot key. */
function overridden(scenario: LoadOptions, overrides: LoadOptions): LoadOptions {
  const options = merged('The options', scenario, overrides);
  if (options.traffic !== scenario.traffic && scenario.traffic !== undefined) options.skew = overrides.skew;
  if (overrides.call === 'send') options.concurrency = overrides.concurrency;
  options.thresholds = merged('thresholds', scenario.thresholds, overrides.thresholds);
  options.start = merged('start', scenario.start, overrides.start);
  options.start.args = merged('args', scenario.start?.args, overrides.start?.args);
  options.start.checkpoints = merged('checkpoints', scenario.start?.checkpoints, overrides.start?.checkpoints);
  return options;
}

function merged<T extends object>(what: string, base: T = {} as T, overrides: T = {} as T): T {
  checkObject(what, base);
  checkObject(what, overrides);
  return { ...base, ...Object.fromEntries(Object.entries(overrides).filter(([, value]) => value !== undefined)) };
}

function checkStart(start: StartOptions): StartOptions {
  if (start.dir !== undefined) {
    throw new KeyloomError(
      'BAD_OPTION',
      'A load test takes no dir, since it would fill that state with made-up messages. It checkpoints into a new folder ' +
        'under tempDir. To begin from real state, give start.restoreFrom the path of a savepoint, which is only read.',
    );
  }
  if (start.threads !== undefined)
    throw new KeyloomError('BAD_OPTION', 'A load test takes threads beside start, and not inside it.');
  settingsOf(start);
  return start;
}

/** All are checked at once, so that a sweep does not fail after minutes. A savepoint brings its own key groups. */
function threadCounts(threads: LoadOptions['threads'], { keyGroups, restoreFrom }: StartOptions): number[] {
  const counts = [threads].flat();
  if (counts.length === 0) throw badOption('threads', 'a number, or a list of at least one', threads);
  return counts.map((count) => checkThreads(count, keyGroups ?? (restoreFrom ? Infinity : DEFAULT_KEY_GROUPS)));
}

function trafficOf(options: LoadOptions): Pick<LoadSettings, 'traffic' | 'keys' | 'skew' | 'seed'> {
  const traffic = checkChoice('traffic', options.traffic ?? 'uniform', ['uniform', 'zipf', 'hot-key']);
  const { skew = { uniform: undefined, zipf: 1, 'hot-key': 0.5 }[traffic] } = options;
  if (traffic === 'uniform' && skew !== undefined)
    throw new KeyloomError('BAD_OPTION', "Uniform traffic has no skew. Set traffic to 'zipf' or 'hot-key'.");
  const [meaning, most] = traffic === 'zipf' ? ['an exponent', 10] : ['a share', 1];
  if (skew !== undefined && !(typeof skew === 'number' && skew > 0 && skew <= most))
    throw badOption(`skew of ${traffic} traffic`, `${meaning} above 0 and at most ${most}`, skew);
  return {
    traffic,
    skew,
    keys: checkInteger('keys', options.keys ?? 10_000, 1, MAX_KEYS),
    seed: checkInteger('seed', options.seed ?? 1, 0, Number.MAX_SAFE_INTEGER),
  };
}

function callsOf(
  options: LoadOptions,
  kind: 'actor' | 'input',
): Pick<LoadSettings, 'call' | 'rate' | 'concurrency' | 'durable'> {
  const call = checkChoice('call', options.call ?? 'send', ['send', 'ask', 'durable-ask']);
  const durable = checkBoolean('durable', options.durable ?? true);
  const { rate = Infinity, concurrency = call !== 'send' && rate === Infinity ? FLAT_OUT_ASKS : undefined } = options;
  if (typeof rate !== 'number' || !(rate > 0)) throw badOption('rate', 'a number above 0', rate);
  if (kind === 'input' && call !== 'send')
    throw new KeyloomError('BAD_OPTION', 'An input gives no replies, so it cannot be asked. Set to to an actor.');
  if (call === 'durable-ask' && !durable)
    throw new KeyloomError('BAD_OPTION', "A durable ask needs checkpoints. Leave durable on, or use call: 'ask'.");
  if (call === 'send' && concurrency !== undefined)
    throw new KeyloomError('BAD_OPTION', "concurrency counts asks. Set call to 'ask' or 'durable-ask'.");
  return {
    call: kind === 'input' ? 'push' : call,
    rate: rate === Infinity ? undefined : rate,
    concurrency: concurrency === undefined ? undefined : checkInteger('concurrency', concurrency, 1),
    durable,
  };
}

function timesOf({ duration = '5s', warmup = '1s' }: LoadOptions): Pick<LoadSettings, 'durationMs' | 'warmupMs'> {
  return { durationMs: durationMs('duration', duration, 1), warmupMs: durationMs('warmup', warmup) };
}
