/** Asks what a topic will take, so that a record is refused before a checkpoint holds it and not at every start after. */
import { client } from '../client.js';
import type { Cluster } from '../cluster/cluster.js';
import { isFault } from '../cluster/fault.js';
import { type Codec, CODECS } from '../wire/compression.js';

export interface TopicRules {
  readonly maxBatchBytes: number;
  /** What the broker stores batches in. Undefined if it keeps the producer's. */
  readonly codec: Codec | undefined;
  /** How far a record's timestamp may lie from the broker's clock. */
  readonly maxAheadMs: number;
  readonly maxBehindMs: number;
  /** A compacted topic takes no record without a key. */
  readonly isCompacted: boolean;
  /** Whether old records are deleted. */
  readonly expires: boolean;
}

/** The defaults of Kafka 4. */
export const USUAL_RULES: TopicRules = {
  maxBatchBytes: 1_048_588,
  codec: undefined,
  maxAheadMs: 3_600_000,
  maxBehindMs: Infinity,
  isCompacted: false,
  expires: true,
};

const TOPIC_RESOURCE = 2;
const KEYS = {
  maxBytes: 'max.message.bytes',
  segmentBytes: 'segment.bytes',
  codec: 'compression.type',
  policy: 'cleanup.policy',
  timeType: 'message.timestamp.type',
  after: 'message.timestamp.after.max.ms',
  before: 'message.timestamp.before.max.ms',
  /** Before Kafka 3.6 the only limit, and gone in 4. */
  difference: 'message.timestamp.difference.max.ms',
};

/** Undefined if this client may not read the topic's settings. */
export async function rulesOf(cluster: Cluster, topic: string): Promise<TopicRules | undefined> {
  const resource = {
    resourceType: TOPIC_RESOURCE,
    resourceName: topic,
    configurationKeys: Object.values(KEYS),
  } as const;
  try {
    const { results } = await cluster.callAny((connection) =>
      client.describeConfigsV4.api.async(connection, [resource], false, false),
    );
    return rulesFrom(new Map(results[0].configs.map(({ name, value }) => [name, value ?? undefined])));
  } catch (fault) {
    if (isFault(fault, 'TOPIC_AUTHORIZATION_FAILED')) return undefined;
    throw fault;
  }
}

function rulesFrom(configs: ReadonlyMap<string, string | undefined>): TopicRules {
  const limit = (key: string): number => Number(configs.get(key) ?? Infinity);
  // Where both exist, the old setting counts only while the new one is at its default, the largest 64-bit number.
  const timeLimit = (key: string): number => {
    if (configs.get(KEYS.timeType) === 'LogAppendTime') return Infinity;
    return limit(key) < 2 ** 63 ? limit(key) : limit(KEYS.difference);
  };
  const codec = configs.get(KEYS.codec);
  const policy = configs.get(KEYS.policy) ?? '';
  return {
    maxBatchBytes: Math.min(Number(configs.get(KEYS.maxBytes) ?? USUAL_RULES.maxBatchBytes), limit(KEYS.segmentBytes)),
    codec: codec === 'uncompressed' ? 'none' : CODECS.find((known) => known === codec),
    maxAheadMs: timeLimit(KEYS.after),
    maxBehindMs: timeLimit(KEYS.before),
    isCompacted: policy.includes('compact'),
    expires: policy.includes('delete'),
  };
}
