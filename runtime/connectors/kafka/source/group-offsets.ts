/** Tells a consumer group of the offsets that checkpoints hold. They are there for other tools, and no source goes by them. */
import { show } from '../../../../actors/checks/errors.js';
import { client } from '../client.js';
import type { Cluster } from '../cluster/cluster.js';
import { warn } from '../cluster/retries.js';
import type { Position } from './position.js';

/** `stop` waits for these commits, so an outage may hold them up only this long. They go on in the background. */
const PATIENCE_MS = 3000;
const LOOK_UP_PATIENCE_MS = 10_000;
/** What a client that is no member of the group sends. */
const NO_GENERATION = -1;

export class GroupOffsets {
  /** By split. */
  private readonly unsent = new Map<string, Position>();
  /** Settles when all are sent, or patience has run out. Undefined while none is being sent. */
  private sending: Promise<void> | undefined = undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly group: string,
  ) {}

  commit(split: string, position: Position): Promise<void> {
    this.unsent.set(split, position);
    return (this.sending ??= this.cluster.within(PATIENCE_MS, this.sendAll()));
  }

  private async sendAll(): Promise<void> {
    try {
      while (this.unsent.size > 0)
        await this.cluster.retries.run(`commit offsets to group ${show(this.group)}`, () => this.send());
    } finally {
      this.sending = undefined;
    }
  }

  private async send(): Promise<void> {
    const sent = [...this.unsent];
    const positions = sent.map(([, position]) => position);
    const topics = [...new Set(positions.map(({ topic }) => topic))].map((name) => ({
      name,
      partitions: positions
        .filter(({ topic }) => topic === name)
        .map(({ partition, offset }) => ({
          partitionIndex: partition,
          committedOffset: BigInt(offset),
          committedLeaderEpoch: -1,
          committedMetadata: null,
        })),
    }));
    await this.cluster.callCoordinator('group', this.group, (connection) =>
      client.offsetCommitV8.api.async(connection, this.group, NO_GENERATION, '', null, topics),
    );
    for (const [split, position] of sent) if (this.unsent.get(split) === position) this.unsent.delete(split);
  }
}

/**
 * For a source that has restored no position, before it commits any. It is only a warning, so a group that cannot be asked
 * soon holds nothing up.
 */
export async function warnOfEarlierJob(cluster: Cluster, group: string, starts: readonly Position[]): Promise<void> {
  const topics = [...new Set(starts.map(({ topic }) => topic))].map((name) => ({
    name,
    partitionIndexes: starts.filter(({ topic }) => topic === name).map(({ partition }) => partition),
  }));
  const answer = cluster.callCoordinator('group', group, (connection) =>
    client.offsetFetchV8.api.async(connection, [{ groupId: group, memberEpoch: NO_GENERATION, topics }], false),
  );
  const found = await cluster.within(
    LOOK_UP_PATIENCE_MS,
    answer.catch(() => undefined),
  );
  const read = found?.groups[0].topics.find(({ partitions }) => partitions.some((each) => each.committedOffset >= 0));
  if (!read) return;
  warn(
    `Kafka ${cluster.settings.owner} has no checkpoint to go on from, but group ${show(group)} shows that an earlier job ` +
      `has read topic ${show(read.name)}. This is a new job: it reads from startFrom, may write results again, and does not ` +
      "stop the other. If that is not meant, stop it and start with the earlier job's dir.",
  );
}
