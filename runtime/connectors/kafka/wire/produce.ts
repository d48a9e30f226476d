/** The Produce request, for batches that are bytes already. It waits for all replicas that are in sync. */
import type { Connection, produceV9 } from '@platformatic/kafka';
import { client } from '../client.js';

export interface Outgoing {
  readonly topic: string;
  readonly partition: number;
  readonly bytes: Buffer;
}

const ALL_REPLICAS = -1;
/** Less than the client waits, so that the broker can say what it was waiting for. */
const REPLICATION_TIMEOUT_MS = 20_000;

const api = client.createAPI<Parameters<typeof createRequest>, produceV9.ProduceResponse>(
  client.produceV9.api.key,
  client.produceV9.api.version,
  createRequest,
  client.produceV9.parseResponse,
);

/** At most one batch for each partition. Gives the first offset of each, in the order of `batches`. */
export async function produce(
  connection: Connection,
  batches: readonly Outgoing[],
  transactionalId: string | undefined,
): Promise<number[]> {
  const { responses } = await api.async(connection, batches, transactionalId ?? null);
  const offsets = new Map(
    responses.flatMap(({ name, partitionResponses }) =>
      partitionResponses.map(({ index, baseOffset }) => [`${name} ${index}`, Number(baseOffset)] as const),
    ),
  );
  return batches.map(({ topic, partition }) => offsets.get(`${topic} ${partition}`)!);
}

function createRequest(
  batches: readonly Outgoing[],
  transactionalId: string | null,
): ReturnType<typeof client.Writer.create> {
  return client.Writer.create()
    .appendString(transactionalId)
    .appendInt16(ALL_REPLICAS)
    .appendInt32(REPLICATION_TIMEOUT_MS)
    .appendArray([...new Set(batches.map(({ topic }) => topic))], (writer, name) => {
      writer.appendString(name).appendArray(
        batches.filter(({ topic }) => topic === name),
        (entry, { partition, bytes }) => entry.appendInt32(partition).appendBytes(bytes),
      );
    })
    .appendTaggedFields();
}
