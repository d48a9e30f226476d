/** One source's or sink's view of a cluster: its topics, their leaders and the coordinators, cached until a request fails. */
import { setMaxListeners } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import type { Connection, metadataV12 } from '@platformatic/kafka';
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import { client } from '../client.js';
import { Brokers } from './brokers.js';
import { type Address, type ConnectionSettings, showAddress } from './connection-options.js';
import { Connections } from './connections.js';
import { Fault, faultOfCode } from './fault.js';
import { Retries } from './retries.js';

export interface Topic {
  readonly name: string;
  /** Differs if the topic is deleted and created again. */
  readonly id: string;
  /** By partition. The address is undefined while it has no leader. */
  readonly leaders: readonly { readonly address: Address | undefined; readonly epoch: number }[];
  /** Of the partition that has fewest. */
  readonly replicas: number;
}

export interface Leader {
  readonly address: Address;
  readonly epoch: number;
}

const COORDINATOR_TYPES = { group: 0, transaction: 1 };
/** A broker may take a moment to hear of a topic that was just created. */
const UNKNOWN_TOPIC_GRACE_MS = 1500;
/** However many requests fail, a topic is looked up no more often than this. */
const MIN_AGE_MS = 50;

export class Cluster {
  readonly connections: Connections;
  readonly retries: Retries;
  private readonly abort = new AbortController();
  private readonly brokers: Brokers;
  /** `at` is Infinity while the answer is awaited. */
  private readonly topics = new Map<string, { found: Promise<Topic | undefined>; at: number }>();
  /** By topic: the last that was found, and how often it was looked up. */
  private readonly newest = new Map<string, Topic>();
  private readonly lookUps = new Map<string, number>();
  private readonly coordinators = new Map<string, Address>();
  private failedAt = -Infinity;

  /** It closes when `signal` aborts. */
  constructor(
    readonly settings: ConnectionSettings,
    signal?: AbortSignal,
  ) {
    setMaxListeners(0, this.abort.signal);
    this.connections = new Connections(settings);
    this.brokers = new Brokers(this.connections, settings.brokers);
    this.retries = new Retries(settings, this.abort.signal, () => {
      this.failedAt = performance.now();
      this.coordinators.clear();
      this.brokers.distrust();
    });
    if (signal?.aborted) this.close();
    signal?.addEventListener('abort', () => this.close(), { once: true });
  }

  /** Throws a `KeyloomError` if there is no such topic. */
  async topic(name: string, maxAgeMs = Infinity): Promise<Topic> {
    for (let waitedMs = 0; waitedMs <= UNKNOWN_TOPIC_GRACE_MS; waitedMs += 2 * MIN_AGE_MS) {
      const topic = await this.findTopic(name, waitedMs === 0 ? maxAgeMs : 0);
      if (topic) return topic;
      await this.pause(2 * MIN_AGE_MS);
    }
    throw new KeyloomError(
      'KAFKA_UNKNOWN_TOPIC',
      `Kafka ${this.settings.owner} needs topic ${show(name)}, which the cluster at ${showAddress(this.settings.brokers[0])} ` +
        'does not have. Create it, or correct the name.',
    );
  }

  findTopic(name: string, maxAgeMs: number): Promise<Topic | undefined> {
    const known = this.topics.get(name);
    if (known && performance.now() - known.at < (known.at <= this.failedAt ? MIN_AGE_MS : maxAgeMs)) return known.found;
    const entry = { found: this.lookUp(name), at: Infinity };
    this.topics.set(name, entry);
    entry.found.then(
      () => (entry.at = performance.now()),
      () => this.topics.delete(name),
    );
    return entry.found;
  }

  /** Looks a topic up again, and holds up no one meanwhile. It never rejects: what fails here fails where it is used too. */
  async refresh(name: string): Promise<Topic | undefined> {
    const topic = await this.lookUp(name).catch(() => undefined);
    if (topic) this.topics.set(name, { found: Promise.resolve(topic), at: performance.now() });
    return topic;
  }

  async callCoordinator<R>(
    type: keyof typeof COORDINATOR_TYPES,
    id: string,
    request: (connection: Connection) => Promise<R>,
  ): Promise<R> {
    const key = `${type} ${id}`;
    let address = this.coordinators.get(key);
    if (!address) {
      const { coordinators } = await this.callAny((connection) =>
        client.findCoordinatorV4.api.async(connection, COORDINATOR_TYPES[type], [id]),
      );
      this.coordinators.set(key, (address = coordinators[0]));
    }
    return this.connections.call(address, request);
  }

  /** Asks the first broker that can be reached. */
  callAny<R>(request: (connection: Connection) => Promise<R>): Promise<R> {
    return this.brokers.call(request);
  }

  /** Rejects if the cluster is closed meanwhile. */
  pause(ms: number): Promise<void> {
    return setTimeout(ms, undefined, { signal: this.abort.signal });
  }

  /** Gives undefined if `work` takes longer, and lets it go on. */
  within<R>(ms: number, work: Promise<R>): Promise<R | undefined> {
    const timer = new AbortController();
    return Promise.race([work, setTimeout(ms, undefined, timer)]).finally(() => timer.abort());
  }

  close(): void {
    this.abort.abort();
    this.connections.close();
  }

  /** Each time it asks another broker, because one that is cut off from the controller goes on giving its old view. */
  private async lookUp(name: string): Promise<Topic | undefined> {
    const turn = this.lookUps.get(name) ?? 0;
    this.lookUps.set(name, turn + 1);
    const { brokers, topics } = await this.brokers.call(
      // One partition without a leader makes the client throw, although the rest of the answer is good.
      (connection) =>
        client.metadataV12.api.async(connection, [name], false, false).catch(responseOf<metadataV12.MetadataResponse>),
      turn,
    );
    const addresses = new Map(brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
    this.brokers.learn([...addresses.values()]);
    const [{ errorCode, topicId, partitions }] = topics;
    if (errorCode !== 0) {
      const fault = faultOfCode(errorCode);
      if (fault.id === 'UNKNOWN_TOPIC_OR_PARTITION') return undefined;
      throw fault;
    }
    const leaders = partitions
      .toSorted((a, b) => a.partitionIndex - b.partitionIndex)
      .map(({ leaderId, leaderEpoch }) => ({ address: addresses.get(leaderId), epoch: leaderEpoch }));
    const replicas = partitions.reduce((least, { replicaNodes }) => Math.min(least, replicaNodes.length), Infinity);
    const topic = merge(this.newest.get(name), { name, id: topicId, leaders, replicas });
    this.newest.set(name, topic);
    return topic;
  }
}

/** Keeps for each partition the leader with the highest epoch that any broker has named. */
function merge(known: Topic | undefined, found: Topic): Topic {
  if (known?.id !== found.id) return found;
  const longer = known.leaders.length > found.leaders.length ? known : found;
  const leaders = longer.leaders.map((_, partition) => {
    const [old, next] = [known.leaders.at(partition), found.leaders.at(partition)];
    return !next || (old && old.epoch > next.epoch) ? old! : next;
  });
  return { ...found, leaders };
}

export function leaderOf(topic: Topic, partition: number): Leader {
  const leader = topic.leaders.at(partition);
  if (leader?.address) return leader as Leader;
  throw new Fault('LEADER_NOT_AVAILABLE', `partition ${partition} of topic ${show(topic.name)} has no leader`);
}

/** Groups `items` by the broker that leads their partition. */
export function byLeader<T>(items: Iterable<T>, leader: (item: T) => Leader): [Address, T[]][] {
  const groups = new Map<string, [Address, T[]]>();
  for (const item of items) {
    const { address } = leader(item);
    const key = showAddress(address);
    if (!groups.has(key)) groups.set(key, [address, []]);
    groups.get(key)![1].push(item);
  }
  return [...groups.values()];
}

function responseOf<R>(error: unknown): R {
  const { response } = error as { response?: R };
  if (response === undefined) throw error;
  return response;
}
