/** The first line of an export: what it says of the checkpoint as a whole. */
import { FORMAT_VERSION, type FormerNames } from '../../checkpoint/log/format.js';
import { DEFAULT_KEY_GROUPS, MAX_KEY_GROUPS } from '../../codec/key.js';
import { LINES_VERSION } from '../line-format.js';
import { badLine } from './text/bad-line.js';
import { Fields } from './text/fields.js';

export interface Header {
  readonly keyGroups: number;
  readonly threads: number;
  /** A Kafka sink knows by these two what the state has published. */
  readonly job: string;
  readonly id: number;
  readonly format: number;
  readonly takenAt: number;
  readonly isCommitted: boolean;
  readonly highestTimestamp: number;
  readonly formerNames?: FormerNames;
}

/** For lines that no export has made. They begin a new job. */
export function newHeader(job: string, now: number): Header {
  return {
    keyGroups: DEFAULT_KEY_GROUPS,
    threads: 1,
    job,
    id: 1,
    format: FORMAT_VERSION,
    takenAt: now,
    isCommitted: false,
    highestTimestamp: -Infinity,
  };
}

/** What the line leaves out is as in `usual`. */
export function headerIn(json: object, usual: Header): Header {
  const { version } = json as { version?: unknown };
  if (typeof version === 'number' && version > LINES_VERSION)
    throw badLine(
      `The export is of version ${version}, and this Keyloom reads up to ${LINES_VERSION}. Upgrade Keyloom.`,
    );
  const line = new Fields(json, [
    ...['type', 'version', 'keyGroups', 'threads', 'job', 'checkpoint'],
    ...['format', 'takenAt', 'isCommitted', 'highestTimestamp', 'formerNames'],
  ]);
  line.integer('version', 1);
  return {
    keyGroups: line.has('keyGroups') ? line.integer('keyGroups', 1, MAX_KEY_GROUPS) : usual.keyGroups,
    threads: line.has('threads') ? line.integer('threads', 1, MAX_KEY_GROUPS) : usual.threads,
    job: line.has('job') ? line.text('job') : usual.job,
    id: line.has('checkpoint') ? line.integer('checkpoint', 1) : usual.id,
    format: line.has('format') ? line.integer('format', 1, FORMAT_VERSION) : usual.format,
    takenAt: line.has('takenAt') ? line.timestamp('takenAt') : usual.takenAt,
    isCommitted: line.flag('isCommitted'),
    highestTimestamp: line.watermark('highestTimestamp'),
    ...(line.has('formerNames') && { formerNames: formerNamesIn(json) }),
  };
}

function formerNamesIn({ formerNames }: { formerNames?: unknown }): FormerNames {
  const isPair = (pair: unknown): boolean =>
    Array.isArray(pair) && pair.length === 2 && pair.every((name) => typeof name === 'string');
  if (Array.isArray(formerNames) && formerNames.every(isPair)) return formerNames as FormerNames;
  throw badLine('formerNames must be an array of pairs, each with a former name of an actor and its name now.');
}
