/** One source's or sink's view of a cluster: its topics, their leaders and the coordinators, cached until a request fails. */
import { setMaxListeners } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import type { Connection, metadataV12 } from '@platformatic/kafka';
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import { client } from '../client.js';
import { type Address, type ConnectionSettings, showAddress } from './connection-options.js';
import { Connections } from './connections.js';
import { Fault, faultOfCode, isFault } from './fault.js';
import { Retries } from './retries.js';

export interface Topic {
  readonly name: string;
  /** Differs if the topic is deleted and created again. */
  readonly id: string;
  /** By partition. Undefined while it has no leader. */
  readonly leaders: readonly (Leader | undefined)[];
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
  /** The one that answered last comes first. */
  private brokers: readonly Address[];
  /** `at` is Infinity while the answer is awaited. */
  private readonly topics = new Map<string, { found: Promise<Topic | undefined>; at: number }>();
  private readonly coordinators = new Map<string, Address>();
  private failedAt = -Infinity;

  /** It closes when `signal` aborts. */
  constructor(
    readonly settings: ConnectionSettings,
    signal?: AbortSignal,
  ) {
    setMaxListeners(0, this.abort.signal);
    this.brokers = settings.brokers;
    this.connections = new Connections(settings);
    this.retries = new Retries(settings, this.abort.signal, () => {
      this.failedAt = performance.now();
      this.coordinators.clear();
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
      `Kafka ${this.settings.owner} needs topic ${show(name)}, which the cluster at ${showAddress(this.brokers[0])} ` +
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
  async callAny<R>(request: (connection: Connection) => Promise<R>): Promise<R> {
    let firstFault: unknown;
    for (const address of this.brokers) {
      try {
        const result = await this.connections.call(address, request);
        this.addBrokers([address], this.brokers);
        return result;
      } catch (fault) {
        if (!isFault(fault, 'UNREACHABLE')) throw fault;
        firstFault ??= fault;
      }
    }
    throw firstFault;
  }

  /** Rejects if the cluster is closed meanwhile. */
  pause(ms: number): Promise<void> {
    return setTimeout(ms, undefined, { signal: this.abort.signal });
  }

  close(): void {
    this.abort.abort();
    this.connections.close();
  }

  private async lookUp(name: string): Promise<Topic | undefined> {
    const { brokers, topics } = await this.callAny((connection) =>
      // One partition without a leader makes the client throw, although the rest of the answer is good.
      client.metadataV12.api.async(connection, [name], false, false).catch(responseOf<metadataV12.MetadataResponse>),
    );
    const addresses = new Map(brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
    this.addBrokers([this.brokers[0], ...addresses.values()], this.settings.brokers);
    const [{ errorCode, topicId, partitions }] = topics;
    if (errorCode !== 0) {
      const fault = faultOfCode(errorCode);
      if (fault.id === 'UNKNOWN_TOPIC_OR_PARTITION') return undefined;
      throw fault;
    }
    const leaders = partitions
      .toSorted((a, b) => a.partitionIndex - b.partitionIndex)
      .map(({ leaderId, leaderEpoch }) => {
        const address = addresses.get(leaderId);
        return address && { address, epoch: leaderEpoch };
      });
    return { name, id: topicId, leaders };
  }

  private addBrokers(first: readonly Address[], rest: readonly Address[]): void {
    this.brokers = [...new Map([...first, ...rest].map((address) => [showAddress(address), address])).values()];
  }
}

export function leaderOf(topic: Topic, partition: number): Leader {
  const leader = topic.leaders[partition];
  if (leader) return leader;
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
