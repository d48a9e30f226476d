/** Finds what follows a position: a page of records, or a gap. It tries until the partition's leader says which. */
import { show } from '../../../../actors/checks/errors.js';
import { type Cluster, leaderOf, type Topic } from '../cluster/cluster.js';
import { Fault, isFault } from '../cluster/fault.js';
import { EARLIEST, Isolation, LATEST, listOffsets, rangeOf } from '../cluster/list-offsets.js';
import type { Batch } from '../wire/batch-reader.js';
import type { Fetcher, Outlook, Page } from './fetcher.js';
import type { Gap } from './gaps.js';
import type { Position } from './position.js';

export interface Step {
  /** One of these two is set. */
  readonly page?: Page;
  readonly gap?: Gap;
  readonly after: Position;
}

export function fetchStep(fetcher: Fetcher, position: Position, outlook: Outlook): Promise<Step> {
  const { cluster } = fetcher;
  const { partition, offset, epoch = 0, leaderEpoch = 0 } = position;
  return withTopic(cluster, position, async (topic) => {
    if (topic.id !== position.topicId) return intoNamesake(cluster, topic, position);
    // A deposed leader lacks what its successor has written, and that must not pass for a loss.
    if (leaderOf(topic, partition).epoch < Math.max(epoch, leaderEpoch))
      throw new Fault('FENCED_LEADER_EPOCH', `the leader of partition ${partition} has been deposed`);
    try {
      const page = await fetcher.fetch(topic, partition, position, outlook);
      if (!page.divergence) return { page, after: await afterPage(cluster, topic, position, page) };
      const gap = {
        kind: 'cut',
        epoch: page.divergence.epoch,
        offset: Math.min(page.divergence.offset, offset),
      } as const;
      return { gap, after: { ...position, offset: gap.offset, epoch: gap.epoch } };
    } catch (fault) {
      if (!isFault(fault, 'OFFSET_OUT_OF_RANGE')) throw fault;
      const [first, end] = await rangeOf(cluster, topic, partition);
      if (offset >= first && offset <= end) throw fault;
      const gap: Gap = offset < first ? { kind: 'removed', offset: first } : { kind: 'cut', offset: end };
      return { gap, after: { ...position, offset: gap.offset, epoch: undefined } };
    }
  });
}

/** A start position has no epoch, nor has one of format 1. It takes that of the record before it, if the log has one. */
export async function withEpoch(fetcher: Fetcher, position: Position): Promise<Position> {
  const { partition, offset } = position;
  if (position.epoch !== undefined || offset === 0) return position;
  return withTopic(fetcher.cluster, position, async (topic) => {
    if (topic.id !== position.topicId) return position;
    try {
      const epoch = epochBefore(
        offset,
        (await fetcher.fetch(topic, partition, { offset: offset - 1 }, 'behind')).batches,
      );
      return epoch === undefined ? position : { ...position, epoch };
    } catch (fault) {
      if (isFault(fault, 'OFFSET_OUT_OF_RANGE')) return position;
      throw fault;
    }
  });
}

function withTopic<R>(cluster: Cluster, { topic }: Position, work: (topic: Topic) => Promise<R>): Promise<R> {
  return cluster.retries.run(`read topic ${show(topic)}`, async () => work(await cluster.topic(topic)));
}

async function afterPage(cluster: Cluster, topic: Topic, position: Position, page: Page): Promise<Position> {
  const { end, offset, partition } = position;
  if (end === null) return { ...position, ...page.next };
  if (offset >= end) return position;
  if (page.next.offset > end)
    return { ...position, offset: end, epoch: epochBefore(end, page.batches) ?? position.epoch };
  if (page.batches.length > 0 || page.stableOffset >= end) return { ...position, ...page.next };
  // The log may have been cut back since the end was fixed, and then would never reach it.
  return { ...position, end: Math.min(end, await offsetAt(cluster, topic, partition, LATEST)) };
}

/** The topic was created anew. A partition that it lacks has ended. */
async function intoNamesake(cluster: Cluster, topic: Topic, position: Position): Promise<Step> {
  const exists = position.partition < topic.leaders.length;
  const offset = exists ? await offsetAt(cluster, topic, position.partition, EARLIEST) : 0;
  const after = {
    ...position,
    topicId: topic.id,
    offset,
    epoch: undefined,
    leaderEpoch: undefined,
    end: exists ? position.end : 0,
    firstPartitions: Math.min(position.firstPartitions, topic.leaders.length),
  };
  return { gap: { kind: 'replaced', offset }, after };
}

async function offsetAt(cluster: Cluster, topic: Topic, partition: number, at: number): Promise<number> {
  return (await listOffsets(cluster, topic, [partition], at, Isolation.committed)).get(partition)!;
}

function epochBefore(offset: number, batches: readonly Batch[]): number | undefined {
  return batches.findLast(({ baseOffset }) => baseOffset < offset)?.leaderEpoch;
}
