/** Time to live: the option, and the form in which the runtime reads it. */
import { type Duration, durationMs } from '../checks/duration.js';
import { checkBoolean, checkChoice, checkInteger, checkOptions } from '../checks/options.js';

export interface Ttl {
  /** What is written at t counts as expired from t + after. Each list item and map entry has its own t. */
  after: Duration;
  /** Which accesses move t. Default 'write'; with 'create' nothing does. */
  refresh?: 'create' | 'write' | 'read-and-write' | undefined;
  /** Default 'never-expired'. 'until-cleaned' lets one last read return an expired entry, and removes it. */
  visibility?: 'never-expired' | 'until-cleaned' | undefined;
  /** Default 'processing'. With 'event', t is the turn's timestamp and the watermark tells the time. */
  time?: 'processing' | 'event' | undefined;
  /** How entries that no one reads are removed; all three are on by default. `incremental` is checks per message. */
  cleanup?:
    | { incremental?: number | false | undefined; background?: boolean | undefined; snapshot?: boolean | undefined }
    | undefined;
}

export interface TtlSpec {
  readonly afterMs: number;
  readonly refresh: NonNullable<Ttl['refresh']>;
  readonly visibility: NonNullable<Ttl['visibility']>;
  readonly time: NonNullable<Ttl['time']>;
  /** 0 when off. */
  readonly checksPerMessage: number;
  readonly inBackground: boolean;
  readonly atSnapshot: boolean;
}

const DEFAULT_CHECKS_PER_MESSAGE = 2;

export function ttlSpec(where: string, option: Duration | Ttl): TtlSpec {
  const ttl = typeof option === 'object' && option !== null ? option : { after: option };
  checkOptions(where, ttl, ['after', 'refresh', 'visibility', 'time', 'cleanup']);
  const { refresh = 'write', visibility = 'never-expired', time = 'processing', cleanup = {} } = ttl;
  checkOptions(`cleanup in ${where}`, cleanup, ['incremental', 'background', 'snapshot']);
  const { incremental = DEFAULT_CHECKS_PER_MESSAGE, background = true, snapshot = true } = cleanup;
  return {
    afterMs: durationMs(where, ttl.after, 1),
    refresh: checkChoice(`refresh in ${where}`, refresh, ['create', 'write', 'read-and-write']),
    visibility: checkChoice(`visibility in ${where}`, visibility, ['never-expired', 'until-cleaned']),
    time: checkChoice(`time in ${where}`, time, ['processing', 'event']),
    checksPerMessage: incremental === false ? 0 : checkInteger(`cleanup.incremental in ${where}`, incremental, 0),
    inBackground: checkBoolean(`cleanup.background in ${where}`, background),
    atSnapshot: checkBoolean(`cleanup.snapshot in ${where}`, snapshot),
  };
}
