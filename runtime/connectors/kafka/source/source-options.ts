/** What `kafkaSource` takes and gives. */
import { checkTimestamp, type Duration, durationMs } from '../../../../actors/checks/duration.js';
import { show } from '../../../../actors/checks/errors.js';
import {
  badOption,
  checkBoolean,
  checkChoice,
  checkHooks,
  checkInteger,
  checkName,
  checkOptions,
  type Hook,
} from '../../../../actors/checks/options.js';
import {
  checkConnection,
  checkTopicName,
  CONNECTION_OPTIONS,
  type ConnectionSettings,
  type KafkaConnection,
} from '../cluster/connection-options.js';
import type { Awaitable } from '../thenable.js';

export interface KafkaRecord<Value, Key = string> {
  readonly key: Key | null;
  readonly value: Value;
  /** Of several headers with one name, the last. */
  readonly headers: Readonly<Record<string, Buffer | null>>;
  /** In epoch milliseconds. The topic's `message.timestamp.type` says whether the producer or the broker has set it. */
  readonly timestamp: number;
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
}

/** A record as the topic holds it. */
export type KafkaMessage = KafkaRecord<Buffer | null, Buffer>;

export interface KafkaSourceOptions<Value = unknown, Key = string> extends KafkaConnection {
  topic: string | readonly string[];
  /** Where a topic is read from if the checkpoint has no offsets for it. A number is epoch milliseconds. Default 'earliest'. */
  startFrom?: 'earliest' | 'latest' | Date | number | undefined;
  /** With 'latest', it ends at the offsets that are present at start. Default 'never'. */
  endAt?: 'never' | 'latest' | undefined;
  /** Default: JSON in UTF-8. It is not called for a tombstone. Instances of unregistered classes become plain objects. */
  decode?: Hook<[value: Buffer, message: KafkaMessage], Awaitable<Value>>;
  /** Default: UTF-8. It is not called for a record without a key. */
  decodeKey?: Hook<[key: Buffer, message: KafkaMessage], Awaitable<Key>>;
  /** Leaves out records without a value, whose `value` is otherwise null. */
  skipTombstones?: boolean | undefined;
  /** For a record that cannot be decoded. Default 'fail'. */
  onBadRecord?: 'fail' | 'dead-letter' | undefined;
  /** For a partition that no longer has the place where it stood. With 'skip' it goes on from the nearest. Default 'fail'. */
  onGap?: 'fail' | 'skip' | undefined;
  /** The consumer group that is told of the offsets in each checkpoint. Default `keyloom-` and the source's name. */
  group?: string | false | undefined;
  /** Reads only the partitions whose number leaves the remainder `index` when divided by `of`. */
  shard?: Shard | undefined;
  /** How often it looks for new partitions. Default '30s'. */
  discoverEvery?: Duration | undefined;
}

export interface Shard {
  readonly index: number;
  readonly of: number;
}

export interface SourceSettings extends Pick<KafkaSourceOptions<unknown, unknown>, 'decode' | 'decodeKey'> {
  readonly connection: ConnectionSettings;
  readonly topics: readonly string[];
  readonly startFrom: 'earliest' | 'latest' | number;
  readonly ends: boolean;
  readonly skipTombstones: boolean;
  readonly onBadRecord: 'fail' | 'dead-letter';
  readonly onGap: 'fail' | 'skip';
  readonly group: string | undefined;
  readonly shard: Shard;
  readonly discoverEveryMs: number;
}

const OWN_OPTIONS = ['topic', 'startFrom', 'endAt', 'decode', 'decodeKey', 'skipTombstones', 'onBadRecord'];
const OPTIONS = [...CONNECTION_OPTIONS, ...OWN_OPTIONS, 'onGap', 'group', 'shard', 'discoverEvery'];
/** A timer of Node's that is set for longer fires at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export function checkSourceOptions(name: string, options: KafkaSourceOptions<unknown, unknown>): SourceSettings {
  const owner = `source ${show(checkName('The name of a source', name))}`;
  checkOptions('kafkaSource', options, OPTIONS);
  checkHooks(owner, options, ['decode', 'decodeKey']);
  const { topic, group = `keyloom-${name}`, discoverEvery = '30s' } = options;
  const topics: readonly unknown[] = Array.isArray(topic) && topic.length > 0 ? topic : [topic];
  return {
    connection: checkConnection(owner, options),
    topics: [...new Set(topics.map((each) => checkTopicName(`topic of ${owner}`, each)))],
    startFrom: checkStart(`startFrom of ${owner}`, options.startFrom ?? 'earliest'),
    ends: checkChoice(`endAt of ${owner}`, options.endAt ?? 'never', ['never', 'latest']) === 'latest',
    decode: options.decode,
    decodeKey: options.decodeKey,
    skipTombstones: checkBoolean(`skipTombstones of ${owner}`, options.skipTombstones ?? false),
    onBadRecord: checkChoice(`onBadRecord of ${owner}`, options.onBadRecord ?? 'fail', ['fail', 'dead-letter']),
    onGap: checkChoice(`onGap of ${owner}`, options.onGap ?? 'fail', ['fail', 'skip']),
    group: group === false ? undefined : checkName(`group of ${owner}`, group),
    shard: checkShard(owner, options.shard ?? { index: 0, of: 1 }),
    discoverEveryMs: Math.min(durationMs(`discoverEvery of ${owner}`, discoverEvery, 100), MAX_TIMER_MS),
  };
}

function checkStart(what: string, start: unknown): SourceSettings['startFrom'] {
  if (start === 'earliest' || start === 'latest') return start;
  // Negative times have special meanings to a broker, and no record is older than 1970.
  if (start instanceof Date || typeof start === 'number') return Math.max(0, checkTimestamp(what, Number(start)));
  throw badOption(what, '"earliest", "latest", a Date or epoch milliseconds', start);
}

function checkShard(owner: string, shard: Shard): Shard {
  checkOptions(`shard of ${owner}`, shard, ['index', 'of']);
  const of = checkInteger(`shard.of of ${owner}`, shard.of, 1);
  return { index: checkInteger(`shard.index of ${owner}`, shard.index, 0, of - 1), of };
}
