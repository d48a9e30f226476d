/** Asks leaders where their partitions begin or end, or where a time falls in them. */
import { client } from '../client.js';
import { byLeader, type Cluster, leaderOf, type Topic } from './cluster.js';

export const EARLIEST = -2;
export const LATEST = -1;

/** With `committed`, a partition ends before its first open transaction. */
export const Isolation = { uncommitted: 0, committed: 1 } as const;
export type Isolation = (typeof Isolation)[keyof typeof Isolation];

/** By partition. `at` is `EARLIEST`, `LATEST` or a time. The offset is -1 for a time that is after every record. */
export async function listOffsets(
  cluster: Cluster,
  topic: Topic,
  partitions: readonly number[],
  at: number,
  isolation: Isolation,
): Promise<Map<number, number>> {
  const answers = byLeader(partitions, (partition) => leaderOf(topic, partition)).map(([address, led]) => {
    const wanted = led.map((partitionIndex) => ({
      partitionIndex,
      currentLeaderEpoch: leaderOf(topic, partitionIndex).epoch,
      timestamp: BigInt(at),
    }));
    return cluster.connections.call(address, (connection) =>
      client.listOffsetsV6.api.async(connection, -1, isolation, [{ name: topic.name, partitions: wanted }]),
    );
  });
  const found = (await Promise.all(answers)).flatMap(({ topics }) => topics[0].partitions);
  return new Map(found.map(({ partitionIndex, offset }) => [partitionIndex, Number(offset)]));
}

/** The first offset of a partition, and the one that its next record will get. */
export async function rangeOf(cluster: Cluster, topic: Topic, partition: number): Promise<[number, number]> {
  const offsetAt = async (at: number): Promise<number> =>
    (await listOffsets(cluster, topic, [partition], at, Isolation.uncommitted)).get(partition)!;
  return [await offsetAt(EARLIEST), await offsetAt(LATEST)];
}
