/** Asks what a topic will take, so that a record is refused before a checkpoint holds it and not at every start after. */
import { client } from '../client.js';
import type { Cluster } from '../cluster/cluster.js';
import { isFault } from '../cluster/fault.js';

export interface TopicRules {
  readonly maxBatchBytes: number;
  /** A compacted topic takes no record without a key. */
  readonly isCompacted: boolean;
  /** Whether old records are deleted. */
  readonly expires: boolean;
}

const TOPIC_RESOURCE = 2;
/** Kafka's default for `max.message.bytes`. */
const DEFAULT_MAX_BATCH_BYTES = 1_048_588;

/** Undefined if this client may not read the topic's settings. */
export async function rulesOf(cluster: Cluster, topic: string): Promise<TopicRules | undefined> {
  const configurationKeys = ['max.message.bytes', 'cleanup.policy'];
  const resources = [{ resourceType: TOPIC_RESOURCE, resourceName: topic, configurationKeys }] as const;
  try {
    const { results } = await cluster.callAny((connection) =>
      client.describeConfigsV4.api.async(connection, [...resources], false, false),
    );
    const [maxBytes, policy] = configurationKeys.map(
      (key) => results[0].configs.find(({ name }) => name === key)?.value,
    );
    return {
      maxBatchBytes: Number(maxBytes ?? DEFAULT_MAX_BATCH_BYTES),
      isCompacted: policy?.includes('compact') ?? false,
      expires: policy?.includes('delete') ?? false,
    };
  } catch (fault) {
    if (isFault(fault, 'TOPIC_AUTHORIZATION_FAILED')) return undefined;
    throw fault;
  }
}

export const USUAL_RULES: TopicRules = { maxBatchBytes: DEFAULT_MAX_BATCH_BYTES, isCompacted: false, expires: true };
