/** What a checkpoint holds for one partition. The fields must keep their meaning. */
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import type { Shard } from './source-options.js';

export interface Position {
  readonly topic: string;
  readonly topicId: string;
  readonly partition: number;
  /** The next to read. */
  readonly offset: number;
  /** The first offset not to read, or null for none. Each start sets it anew. */
  readonly end: number | null;
  /** How many partitions the topic had when it was first read. Those beyond were added later. */
  readonly firstPartitions: number;
  readonly shard: Shard;
}

export function splitName(topic: string, partition: number): string {
  return `${topic}/${partition}`;
}

export function topicReplaced(owner: string, topic: string): KeyloomError {
  return cannotResume(
    owner,
    `its offsets are for another topic named ${show(topic)}, deleted since or on another cluster`,
  );
}

export function cannotResume(owner: string, reason: string): KeyloomError {
  return new KeyloomError(
    'SOURCE_CANNOT_RESUME',
    `Kafka ${owner} cannot go on: ${reason}. To accept that, give the source a new name and a startFrom, and start ` +
      'once with allowDroppedState: true.',
  );
}
