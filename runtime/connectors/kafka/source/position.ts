/** What a checkpoint holds for one partition. The fields must keep their meaning. */
import type { Shard } from './source-options.js';

export interface Position {
  readonly topic: string;
  readonly topicId: string;
  readonly partition: number;
  /** The next to read. */
  readonly offset: number;
  /** The leader epoch of the record before `offset`, by which a log that was cut back shows. Format 1 has none. */
  readonly epoch?: number | undefined;
  /** The epoch of the partition's leader when this run found it. An older leader is deposed. Format 1 has none. */
  readonly leaderEpoch?: number | undefined;
  /** The first offset not to read, or null for none. Each start sets it anew. */
  readonly end: number | null;
  /** How many partitions the topic had when it was first read. Those beyond were added later. */
  readonly firstPartitions: number;
  readonly shard: Shard;
}

export function splitName(topic: string, partition: number): string {
  return `${topic}/${partition}`;
}
