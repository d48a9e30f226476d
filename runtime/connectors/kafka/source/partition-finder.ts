/** The host's side of a source in one run: which partitions it reads, and from where to where. */
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import type { DiscoveryContext, Splits } from '../../../../actors/source.js';
import { Cluster, type Topic } from '../cluster/cluster.js';
import { EARLIEST, Isolation, LATEST, listOffsets } from '../cluster/list-offsets.js';
import { warn } from '../cluster/retries.js';
import { topicReplaced } from './gaps.js';
import { warnOfEarlierJob } from './group-offsets.js';
import { type Position, splitName } from './position.js';
import type { Shard, SourceSettings } from './source-options.js';

type Found = Splits<Position>[number];

export class PartitionFinder {
  private readonly cluster: Cluster;
  private readonly owner: string;
  /** By split: the position that was restored, or that it was found with. */
  private readonly known = new Map<string, Position>();
  /** By topic: any one of its positions, for what they all have in common. */
  private readonly samples = new Map<string, Position>();
  /** By topic: how many partitions have been looked at in this run. */
  private readonly counts = new Map<string, number>();
  private readonly first: Promise<Found[]>;

  /** Throws if the restored positions are not those of this source. */
  constructor(
    private readonly settings: SourceSettings,
    { positions, signal }: DiscoveryContext<Position>,
  ) {
    this.owner = settings.connection.owner;
    for (const [split, position] of positions) {
      this.checkRestored(position);
      this.known.set(split, position);
      // The lowest, because a topic that was created again may lack the higher ones, whose positions may still be the old topic's.
      if (position.partition < (this.samples.get(position.topic)?.partition ?? Infinity))
        this.samples.set(position.topic, position);
    }
    this.cluster = new Cluster(settings.connection, signal);
    this.first = this.findFirst();
  }

  /** Resolves once the start positions are fixed. A cluster that is down does not hold up the rest of the app. */
  async open(): Promise<void> {
    await Promise.race([this.first, this.cluster.retries.hasWarned]);
  }

  async *splits(): AsyncGenerator<Found[]> {
    try {
      yield await this.first;
      while (!this.settings.ends) {
        await this.cluster.pause(this.settings.discoverEveryMs);
        const added = await this.findAll();
        if (added.length > 0) yield added;
      }
    } finally {
      this.cluster.close();
    }
  }

  private async findFirst(): Promise<Found[]> {
    const { group } = this.settings;
    const isNew = this.known.size === 0;
    const found = await this.findAll();
    if (isNew && group !== undefined) await warnOfEarlierJob(this.cluster, group, [...this.known.values()]);
    return found;
  }

  private async findAll(): Promise<Found[]> {
    const { cluster } = this;
    const found = this.settings.topics.map((name) =>
      cluster.retries.run(`look up topic ${show(name)}`, async () => {
        const topic = await cluster.topic(name, 0);
        // A second broker's word, since a deposed leader would give offsets that are long past.
        return this.findNew((await cluster.refresh(name)) ?? topic);
      }),
    );
    return (await Promise.all(found)).flat();
  }

  /** Changes nothing until its last request has succeeded. */
  private async findNew(topic: Topic): Promise<Found[]> {
    const { shard, ends } = this.settings;
    const count = topic.leaders.length;
    const sample = this.samples.get(topic.name);
    // Otherwise the reader of each partition deals with it.
    if (sample && sample.topicId !== topic.id && this.settings.onGap === 'fail')
      throw topicReplaced(this.owner, topic.name);
    if (count < shard.of) throw this.tooFewPartitions(topic);
    const counted = this.counts.get(topic.name) ?? 0;
    const gone = this.splitsGoneFrom(topic);
    if (count <= counted && gone.length === 0) return [];

    const firstPartitions = Math.min(sample?.firstPartitions ?? count, gone.length > 0 ? count : Infinity);
    const own = [...topic.leaders.keys()].filter((at) => at >= counted && at % shard.of === shard.index);
    const restoredOf = (partition: number): Position | undefined => this.known.get(splitName(topic.name, partition));
    const unknown = own.filter((partition) => !restoredOf(partition));
    const starts = await this.startsOf(topic, unknown, firstPartitions);
    const endOffsets = ends ? await this.offsets(topic, own, LATEST) : undefined;

    const positions = own.map((partition) => ({
      topic: topic.name,
      topicId: restoredOf(partition)?.topicId ?? topic.id,
      partition,
      offset: restoredOf(partition)?.offset ?? starts.get(partition)!,
      epoch: restoredOf(partition)?.epoch,
      leaderEpoch: topic.leaders[partition].epoch,
      end: endOffsets?.get(partition) ?? null,
      firstPartitions,
      shard,
    }));
    const added = positions.map((position) => ({ split: splitName(topic.name, position.partition), position }));
    for (const { split, position } of added) this.known.set(split, position);
    for (const split of gone) this.known.delete(split);
    this.samples.set(topic.name, { ...(positions[0] ?? sample), firstPartitions });
    this.counts.set(topic.name, count);
    if (count !== firstPartitions && (count % shard.of !== 0 || firstPartitions % shard.of !== 0)) {
      warn(
        `Topic ${show(topic.name)} has grown from ${firstPartitions} to ${count} partitions, so some of its keys now ` +
          `go to another of the ${shard.of} shards of ${this.owner}, which does not have their state.`,
      );
    }
    return [...added, ...gone.map((split) => ({ split, forget: true as const }))];
  }

  /** The partitions that a topic lacks since it was created again. If it grows, they are new ones. */
  private splitsGoneFrom({ name, id, leaders }: Topic): string[] {
    return [...this.known]
      .filter(([, { topic, topicId, partition }]) => topic === name && topicId !== id && partition >= leaders.length)
      .map(([split]) => split);
  }

  /** A partition that was added later is read from offset 0, so that what retention has removed of it shows as a gap. */
  private async startsOf(topic: Topic, partitions: number[], firstPartitions: number): Promise<Map<number, number>> {
    const { startFrom } = this.settings;
    const original = partitions.filter((partition) => partition < firstPartitions);
    const starts = new Map(partitions.map((partition) => [partition, 0]));
    // The end comes first, so that a record that arrives between the two requests is not skipped.
    for (const at of typeof startFrom === 'number'
      ? [LATEST, startFrom]
      : [startFrom === 'earliest' ? EARLIEST : LATEST]) {
      for (const [partition, offset] of await this.offsets(topic, original, at))
        if (offset >= 0) starts.set(partition, offset);
    }
    return starts;
  }

  private offsets(topic: Topic, partitions: readonly number[], at: number): Promise<Map<number, number>> {
    return listOffsets(this.cluster, topic, partitions, at, Isolation.committed);
  }

  private checkRestored(position: Position | undefined): asserts position is Position {
    const { shard } = this.settings;
    if (typeof position?.topicId !== 'string') {
      throw new KeyloomError(
        'STATE_INCOMPATIBLE',
        `The checkpoint holds positions of a ${this.owner} that did not read Kafka. Give this source another name.`,
      );
    }
    if (position.shard.index === shard.index && position.shard.of === shard.of) return;
    throw new KeyloomError(
      'STATE_INCOMPATIBLE',
      `The checkpoint was made with ${showShard(position.shard)} in Kafka ${this.owner}, which now has ` +
        `${showShard(shard)}. Its state is for the keys of other partitions. Keep the old shard, or use a new dir.`,
    );
  }

  private tooFewPartitions({ name, leaders }: Topic): KeyloomError {
    return new KeyloomError(
      'BAD_OPTION',
      `shard.of of ${this.owner} is ${this.settings.shard.of}, but topic ${show(name)} has only ${leaders.length} ` +
        'partitions to divide. Use fewer shards, or a topic with more partitions.',
    );
  }
}

function showShard({ index, of }: Shard): string {
  return of === 1 ? 'no shard' : `shard: { index: ${index}, of: ${of} }`;
}
