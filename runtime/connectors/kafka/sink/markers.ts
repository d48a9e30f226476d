/**
 * The markers: for each origin, how many of its parcels are published. They live in a compacted topic and not in a
 * consumer group's offsets, which expire after a week, while a savepoint must stay good for ever.
 */
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import { client } from '../client.js';
import { type Cluster, leaderOf, type Topic } from '../cluster/cluster.js';
import { isFault } from '../cluster/fault.js';
import { Isolation, rangeOf } from '../cluster/list-offsets.js';
import { RecordCursor } from '../wire/batch-reader.js';
import { BatchWriter, type SealedBatch } from '../wire/batch-writer.js';
import { batchesOf, fetchPartitions } from '../wire/fetch.js';
import type { Origin } from './parcel.js';
import { rulesOf } from './topic-rules.js';

/** The value of a marker, as JSON. Its key is the id of the origin. */
export interface Marker {
  /** The number of the last parcel that is published. */
  readonly published: number;
  /** Whether a later run has restored a checkpoint of the origin's, and writes to the topic in its place. */
  readonly isSucceeded: boolean;
}

const PARTITION = 0;
const PAGE_BYTES = 2 ** 22;
const POLL_MS = 100;
const CREATE_TIMEOUT_MS = 20_000;
const BROKER_DEFAULT = -1;
const CONFIGS = [
  { name: 'cleanup.policy', value: 'compact' },
  // The newest segment is never compacted, and its default size is 1 GiB.
  { name: 'segment.bytes', value: String(2 ** 24) },
];

export function markerBatch({ id }: Origin, marker: Marker): SealedBatch {
  const writer = new BatchWriter();
  writer.add({ key: id, value: JSON.stringify(marker), headers: [], timestamp: Date.now() }, Infinity);
  return writer.seal(PARTITION, 'none');
}

/** The origin's producers must have been fenced. `fromOffset` is where its newest marker lies at the earliest. */
export async function readMarker(cluster: Cluster, origin: Origin, fromOffset: number): Promise<Marker | undefined> {
  const topic = await cluster.topic(origin.markerTopic, 0);
  const [first, end] = await rangeOf(cluster, topic, PARTITION);
  const found = fromOffset > first ? await lastMarker(cluster, topic, origin.id, fromOffset, end) : undefined;
  // The offset means nothing if the topic was created anew.
  return found ?? lastMarker(cluster, topic, origin.id, first, end);
}

export async function ensureMarkerTopic(cluster: Cluster, name: string): Promise<void> {
  if (!(await cluster.findTopic(name, 0))) {
    const topic = { name, numPartitions: 1, replicationFactor: BROKER_DEFAULT, assignments: [], configs: CONFIGS };
    try {
      await cluster.callAny((connection) =>
        client.createTopicsV7.api.async(connection, [topic], CREATE_TIMEOUT_MS, false),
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

/**
 * Reads uncommitted records, because one open transaction of any other sink would hide all that follows it. That is safe:
 * this origin has none open, so each of its markers counts unless its producer's next batch is an abort.
 */
async function lastMarker(
  cluster: Cluster,
  topic: Topic,
  id: string,
  from: number,
  end: number,
): Promise<Marker | undefined> {
  const { address, epoch } = leaderOf(topic, PARTITION);
  const key = Buffer.from(id);
  let committed: string | undefined;
  let last: { producerId: bigint; value: string } | undefined;
  for (let offset = from; offset < end;) {
    const wanted = { topicId: topic.id, partition: PARTITION, leaderEpoch: epoch, offset, maxBytes: PAGE_BYTES };
    const [fetched] = await cluster.connections.call(address, (connection) =>
      fetchPartitions(connection, [wanted], Isolation.uncommitted, POLL_MS),
    );
    for (const batch of batchesOf(fetched)) {
      offset = batch.nextOffset;
      if (batch.isControl) {
        if (batch.producerId !== last?.producerId) continue;
        if (!batch.isAbort) committed = last.value;
        last = undefined;
        continue;
      }
      for (const cursor = new RecordCursor(batch); cursor.advance();) {
        if (cursor.key?.equals(key)) last = { producerId: batch.producerId, value: String(cursor.value) };
      }
    }
  }
  // A tombstone, with which someone has removed the marker, reads as null.
  return (JSON.parse(last?.value ?? committed ?? 'null') as Marker | null) ?? undefined;
}
