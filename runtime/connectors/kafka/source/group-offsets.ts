/** Tells a consumer group of the offsets that checkpoints hold. They are there for other tools, and are never read back. */
import { setTimeout } from 'node:timers/promises';
import { show } from '../../../../actors/checks/errors.js';
import { client } from '../client.js';
import type { Cluster } from '../cluster/cluster.js';
import type { Position } from './position.js';

/** `stop` waits for these commits, so an outage may hold them up only this long. They go on in the background. */
const PATIENCE_MS = 3000;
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
    return (this.sending ??= this.sendPatiently());
  }

  private async sendPatiently(): Promise<void> {
    const timer = new AbortController();
    await Promise.race([this.sendAll(), setTimeout(PATIENCE_MS, undefined, timer)]).finally(() => timer.abort());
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
