/** What `kafkaSink` takes. */
import { type Duration, durationMs } from '../../../../actors/checks/duration.js';
import { show } from '../../../../actors/checks/errors.js';
import {
  badOption,
  checkChoice,
  checkHooks,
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

export interface KafkaSinkOptions<T> extends KafkaConnection {
  topic: string;
  /** It picks the partition, as in the Java client. Default: no key. */
  key?: Hook<[record: T], Awaitable<string | Uint8Array | null | undefined>>;
  /** The value, where null makes a tombstone. Default: the record as JSON. */
  encode?: Hook<[record: T], Awaitable<string | Uint8Array | null>>;
  /** One whose value is undefined is left out. */
  headers?: Hook<[record: T], Readonly<Record<string, string | Uint8Array | null | undefined>>>;
  /** In epoch milliseconds. Default: when the sink got the record. */
  timestamp?: Hook<[record: T], number>;
  /** Default 'none'. */
  compression?: 'none' | 'gzip' | 'snappy' | 'lz4' | undefined;
  /** With 'at-least-once', records are sent at once and outside any transaction. Default 'exactly-once'. */
  delivery?: 'exactly-once' | 'at-least-once' | undefined;
  /** After this long, the cluster aborts a transaction that a dead process has left open. Default '1m'. */
  transactionTimeout?: Duration | undefined;
  /** How every transactional id of this sink begins, for access rules. Default 'keyloom'. */
  transactionalIdPrefix?: string | undefined;
  /** The compacted topic that says what has been published. It is created if missing. Default 'keyloom-markers'. */
  markerTopic?: string | undefined;
  /** What to do with restored records if their marker is gone, so that nothing says whether they were published. Default 'fail'. */
  onLostMarker?: 'fail' | 'publish' | 'skip' | undefined;
}

type Options = KafkaSinkOptions<unknown>;

export interface SinkSettings
  extends
    Pick<Options, 'key' | 'encode' | 'headers' | 'timestamp'>,
    Required<Pick<Options, 'topic' | 'compression' | 'transactionalIdPrefix' | 'markerTopic' | 'onLostMarker'>> {
  readonly name: string;
  readonly connection: ConnectionSettings;
  readonly isExactlyOnce: boolean;
  readonly transactionTimeoutMs: number;
}

const CALLBACKS = ['key', 'encode', 'headers', 'timestamp'] as const;
const TRANSACTION_OPTIONS = ['transactionTimeout', 'transactionalIdPrefix', 'markerTopic', 'onLostMarker'];
const OPTIONS = [...CONNECTION_OPTIONS, 'topic', ...CALLBACKS, 'compression', 'delivery', ...TRANSACTION_OPTIONS];
const MAX_INT32 = 2 ** 31 - 1;

export function checkSinkOptions(name: string, options: Options): SinkSettings {
  const owner = `sink ${show(checkName('The name of a sink', name))}`;
  checkOptions('kafkaSink', options, OPTIONS);
  checkHooks(owner, options, CALLBACKS);
  const { key, encode, headers, timestamp, compression = 'none', delivery = 'exactly-once' } = options;
  const { transactionTimeout = '1m', transactionalIdPrefix = 'keyloom', onLostMarker = 'fail' } = options;
  const topic = checkTopicName(`topic of ${owner}`, options.topic);
  const markerTopic = checkTopicName(`markerTopic of ${owner}`, options.markerTopic ?? 'keyloom-markers');
  if (markerTopic === topic) throw badOption(`markerTopic of ${owner}`, 'another topic than its output', markerTopic);
  return {
    name,
    connection: checkConnection(owner, options),
    topic,
    key,
    encode,
    headers,
    timestamp,
    compression: checkChoice(`compression of ${owner}`, compression, ['none', 'gzip', 'snappy', 'lz4']),
    isExactlyOnce: checkChoice(`delivery of ${owner}`, delivery, ['exactly-once', 'at-least-once']) === 'exactly-once',
    transactionTimeoutMs: Math.min(durationMs(`transactionTimeout of ${owner}`, transactionTimeout, 1000), MAX_INT32),
    transactionalIdPrefix: checkName(`transactionalIdPrefix of ${owner}`, transactionalIdPrefix),
    markerTopic,
    onLostMarker: checkChoice(`onLostMarker of ${owner}`, onLostMarker, ['fail', 'publish', 'skip']),
  };
}
