/** Batches on their way to the leaders of their partitions. Each partition has one in flight at a time, so order is kept. */
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import { byLeader, type Cluster, leaderOf, type Topic } from '../cluster/cluster.js';
import type { SealedBatch } from '../wire/batch-writer.js';
import { produce } from '../wire/produce.js';

/** A request may be larger by one batch. Brokers take 100 MiB by default. */
const REQUEST_BYTES = 2 ** 23;

export interface Line {
  readonly topic: string;
  readonly partition: number;
  readonly batches: SealedBatch[];
  /** How many of them the leader has taken, and the offset of the last. */
  sent: number;
  lastOffset: number;
}

export class SendQueue {
  /** By topic and partition. */
  readonly lines = new Map<string, Line>();

  constructor(private readonly cluster: Cluster) {}

  add(topic: string, batch: SealedBatch): Line {
    const { partition } = batch;
    const key = `${topic}/${partition}`;
    if (!this.lines.has(key)) this.lines.set(key, { topic, partition, batches: [], sent: 0, lastOffset: -1 });
    const line = this.lines.get(key)!;
    line.batches.push(batch);
    return line;
  }

  /** Looks up the topics, and throws if one lacks a partition that has batches. */
  async topics(): Promise<Map<string, Topic>> {
    const topics = new Map<string, Topic>();
    for (const { topic, partition } of this.lines.values()) {
      if (!topics.has(topic)) topics.set(topic, await this.cluster.topic(topic));
      if (partition < topics.get(topic)!.leaders.length) continue;
      topics.set(topic, await this.cluster.topic(topic, 0));
      if (partition < topics.get(topic)!.leaders.length) continue;
      throw new KeyloomError(
        'KAFKA_UNKNOWN_TOPIC',
        `Kafka ${this.cluster.settings.owner} has records for partition ${partition} of topic ${show(topic)}, which ` +
          'no longer has so many. Add the partitions again.',
      );
    }
    return topics;
  }

  /** After a failure no request is in flight, and a second call goes on with the batches that were not confirmed. */
  async send(encode: (batch: SealedBatch, line: Line) => Buffer, transactionalId?: string): Promise<void> {
    const topics = await this.topics();
    const unsent = (lines: Iterable<Line>): Line[] => [...lines].filter(({ sent, batches }) => sent < batches.length);
    const leaders = byLeader(unsent(this.lines.values()), (line) => leaderOf(topics.get(line.topic)!, line.partition));
    const results = await Promise.allSettled(
      leaders.map(async ([address, led]) => {
        for (let lines = nextRound(led); lines.length > 0; lines = nextRound(unsent(led))) {
          const batches = lines.map((line) => ({ ...line, bytes: encode(line.batches[line.sent], line) }));
          const offsets = await this.cluster.connections.call(address, (connection) =>
            produce(connection, batches, transactionalId),
          );
          for (const [index, line] of lines.entries()) {
            line.sent++;
            line.lastOffset = offsets[index];
          }
        }
      }),
    );
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
}

function nextRound(lines: readonly Line[]): Line[] {
  let bytes = 0;
  return lines.filter(({ batches, sent }) => {
    const hasRoom = bytes < REQUEST_BYTES;
    bytes += batches[sent].records.length;
    return hasRoom;
  });
}
