/** One epoch of a transactional id. After any failure it must be given up, since what the cluster has done is unknown. */
import type { Connection } from '@platformatic/kafka';
import { client } from '../client.js';
import type { Cluster } from '../cluster/cluster.js';
import { isFault } from '../cluster/fault.js';
import { encodeBatch, type Producer } from '../wire/batch-writer.js';
import type { SendQueue } from './send-queue.js';

/** The coordinator is busy for some milliseconds after each transaction, while it writes the end to the partitions. */
const BUSY_PAUSE_MS = 5;
const BUSY_TRIES = 20;
const SEQUENCES = 2 ** 31;

export class TransactionalProducer {
  /** The next, by topic and partition. */
  private readonly sequences = new Map<string, number>();

  private constructor(
    private readonly cluster: Cluster,
    private readonly id: string,
    private readonly producer: Producer,
  ) {}

  /** When it resolves, all earlier producers of this id are fenced, and their last transaction has ended one way or the other. */
  static async begin(cluster: Cluster, id: string, timeoutMs: number): Promise<TransactionalProducer> {
    const { producerId, producerEpoch } = await whenFree(cluster, id, (connection) =>
      client.initProducerIdV4.api.async(connection, id, timeoutMs, -1n, -1),
    );
    return new TransactionalProducer(cluster, id, { id: producerId, epoch: producerEpoch });
  }

  /** Opens a transaction that holds all of `queue`. */
  async send(queue: SendQueue): Promise<void> {
    const { cluster, id, producer, sequences } = this;
    const lines = [...queue.lines.values()];
    const topics = [...(await queue.topics()).keys()].map((name) => ({
      name,
      partitions: lines.filter(({ topic }) => topic === name).map(({ partition }) => partition),
    }));
    const transaction = { transactionalId: id, producerId: producer.id, producerEpoch: producer.epoch };
    await whenFree(cluster, id, (connection) =>
      client.addPartitionsToTxnV3.api.async(connection, [{ ...transaction, verifyOnly: false, topics }]),
    );
    await queue.send((batch, { topic, partition }) => {
      const key = `${topic}/${partition}`;
      const sequence = sequences.get(key) ?? 0;
      sequences.set(key, (sequence + batch.count) % SEQUENCES);
      return encodeBatch(batch, producer, sequence);
    }, id);
  }

  async end(outcome: 'commit' | 'abort'): Promise<void> {
    const { cluster, id, producer } = this;
    await whenFree(cluster, id, (connection) =>
      client.endTxnV3.api.async(connection, id, producer.id, producer.epoch, outcome === 'commit'),
    );
  }
}

async function whenFree<R>(cluster: Cluster, id: string, request: (connection: Connection) => Promise<R>): Promise<R> {
  for (let tries = 1; ; tries++) {
    try {
      return await cluster.callCoordinator('transaction', id, request);
    } catch (fault) {
      if (!isFault(fault, 'CONCURRENT_TRANSACTIONS') || tries === BUSY_TRIES) throw fault;
      await cluster.pause(tries * BUSY_PAUSE_MS);
    }
  }
}
