/**
 * The marker topic. It says for each origin how many of its parcels are published, and for each job which run may publish.
 * That lives in a compacted topic and not in a consumer group's offsets, which expire after a week, while a savepoint must
 * stay good for ever.
 */
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import { client } from '../client.js';
import type { Cluster } from '../cluster/cluster.js';
import { isFault } from '../cluster/fault.js';
import { warn } from '../cluster/retries.js';
import { BatchWriter, type SealedBatch } from '../wire/batch-writer.js';
import type { Holder, MarkerKey } from './parcel.js';
import { rulesOf } from './topic-rules.js';

/** The value of a marker, as JSON. Its key is the id of the origin. */
export interface Marker {
  /** The number of the last parcel that is published, and the checkpoint that it was prepared for. */
  readonly published: number;
  readonly checkpointId?: number;
  /** Both only for an origin of format 1. Release 0.1.0 names no `successor`. */
  readonly isSucceeded?: boolean;
  readonly successor?: string;
}

export const MARKER_PARTITION = 0;
const CREATE_TIMEOUT_MS = 20_000;
const CONFIGS = [
  { name: 'cleanup.policy', value: 'compact' },
  // The newest segment is never compacted, and its default size is 1 GiB.
  { name: 'segment.bytes', value: String(2 ** 24) },
];

export function markerBatch(key: string, value: Marker | Holder | null): SealedBatch {
  const writer = new BatchWriter();
  writer.add({ key, value: value && JSON.stringify(value), headers: [], timestamp: Date.now() }, Infinity);
  return writer.seal(MARKER_PARTITION, 'none');
}

/** Every transaction writes to it, so it is made to outlast as many dead brokers as the output does. */
export async function ensureMarkerTopic(cluster: Cluster, { topic, markerTopic: name }: MarkerKey): Promise<void> {
  if (!(await cluster.findTopic(name, 0))) {
    const replicationFactor = (await cluster.topic(topic)).replicas;
    const wanted = { name, numPartitions: 1, replicationFactor, assignments: [], configs: CONFIGS };
    try {
      await cluster.callAny((connection) =>
        client.createTopicsV7.api.async(connection, [wanted], CREATE_TIMEOUT_MS, false),
      );
    } catch (fault) {
      if (!isFault(fault, 'TOPIC_ALREADY_EXISTS')) throw fault;
    }
    await cluster.topic(name, 0);
  }
  if (!(await rulesOf(cluster, name))?.expires) return;
  throw new KeyloomError(
    'BAD_OPTION',
    `Topic ${show(name)} deletes old records, so it cannot keep the markers of Kafka ${cluster.settings.owner}. ` +
      'Set its cleanup.policy to compact, or name another markerTopic.',
  );
}

/** It may have been created by hand, or for another output. */
export async function warnOfFewReplicas(cluster: Cluster, { topic, markerTopic }: MarkerKey): Promise<void> {
  const [output, markers] = [await cluster.topic(topic), await cluster.topic(markerTopic)];
  if (markers.replicas >= output.replicas) return;
  warn(
    `Topic ${show(markerTopic)} has fewer replicas than topic ${show(topic)}, ${markers.replicas} against ` +
      `${output.replicas}. Kafka ${cluster.settings.owner} cannot publish without it. Add replicas with kafka-reassign-partitions.`,
  );
}
