/** The Fetch request, with its batches left as bytes. Version 13 names topics by id, so it cannot read a namesake. */
import type { Connection, Reader } from '@platformatic/kafka';
import { client } from '../client.js';
import { faultOfCode } from '../cluster/fault.js';
import type { Isolation } from '../cluster/list-offsets.js';
import { type Batch, wholeBatches } from './batch-reader.js';

export interface Wanted {
  readonly topicId: string;
  readonly partition: number;
  readonly leaderEpoch: number;
  readonly offset: number;
  /** The leader epoch of the record before `offset`, if the broker is to check that its log has it too. */
  readonly lastEpoch?: number | undefined;
  /** The first partition of a request that has records gets one batch, however large. */
  readonly maxBytes: number;
}

export interface Fetched {
  readonly errorCode: number;
  /** Where the first open transaction begins, or else the end of the partition. */
  readonly stableOffset: number;
  readonly aborted: readonly { readonly producerId: bigint; readonly firstOffset: number }[];
  /** The first may begin before the offset that was asked for. */
  readonly records: Buffer;
  /** Set, and there are no records, if the log has lost some that were read. */
  readonly divergence: Divergence | undefined;
}

/** The last epoch up to `lastEpoch` that the leader's log has, and the offset at which that ends. */
export interface Divergence {
  readonly epoch: number;
  readonly offset: number;
}

const MAX_RESPONSE_BYTES = 2 ** 24;
const NO_SESSION = -1;
const DIVERGING_EPOCH_TAG = 0;

const api = client.createAPI<Parameters<typeof client.fetchV13.createRequest>, Map<string, Fetched>>(
  client.fetchV13.api.key,
  client.fetchV13.api.version,
  client.fetchV13.createRequest,
  (_correlationId, _key, _version, reader) => parse(reader),
);

/** In the order of `wanted`. A broker that throttles the client leaves partitions out. */
export async function fetchPartitions(
  connection: Connection,
  wanted: readonly Wanted[],
  isolation: Isolation,
  maxWaitMs: number,
): Promise<(Fetched | undefined)[]> {
  // A topic may come more than once, which keeps the order of the partitions.
  const topics = wanted.map(({ topicId, partition, leaderEpoch, offset, lastEpoch, maxBytes }) => ({
    topicId,
    partitions: [
      {
        partition,
        currentLeaderEpoch: leaderEpoch,
        fetchOffset: BigInt(offset),
        lastFetchedEpoch: lastEpoch ?? -1,
        partitionMaxBytes: maxBytes,
      },
    ],
  }));
  const fetched = await api.async(
    connection,
    maxWaitMs,
    1,
    MAX_RESPONSE_BYTES,
    isolation,
    0,
    NO_SESSION,
    topics,
    [],
    '',
  );
  return wanted.map(({ topicId, partition }) => fetched.get(`${topicId} ${partition}`));
}

/** Throws the partition's error, if it has one. */
export function batchesOf(fetched: Fetched | undefined): Batch[] {
  if (fetched && fetched.errorCode !== 0) throw faultOfCode(fetched.errorCode);
  return fetched ? wholeBatches(fetched.records) : [];
}

function parse(reader: Reader): Map<string, Fetched> {
  const _throttleMs = reader.readInt32();
  const requestError = reader.readInt16();
  if (requestError !== 0) throw faultOfCode(requestError);
  const _session = reader.readInt32();
  const fetched = new Map<string, Fetched>();
  reader.readArray(() => {
    const topicId = reader.readUUID();
    reader.readArray(
      () => {
        const partition = reader.readInt32();
        const errorCode = reader.readInt16();
        const _highWatermark = reader.readInt64();
        const stableOffset = Number(reader.readInt64());
        const _startOffset = reader.readInt64();
        const aborted = reader.readArray(() => ({
          producerId: reader.readInt64(),
          firstOffset: Number(reader.readInt64()),
        }));
        const _preferredReplica = reader.readInt32();
        const records = reader.readBytes();
        const divergence = readDivergence(reader);
        fetched.set(`${topicId} ${partition}`, { errorCode, stableOffset, aborted, records, divergence });
      },
      true,
      false,
    );
  });
  return fetched;
}

/** Reads a partition's tagged fields, which the client can pass over only if there are none. */
function readDivergence(reader: Reader): Divergence | undefined {
  let divergence: Divergence | undefined;
  for (let left = reader.readUnsignedVarInt(); left > 0; left--) {
    const tag = reader.readUnsignedVarInt();
    const size = reader.readUnsignedVarInt();
    const end = reader.position + size;
    if (tag === DIVERGING_EPOCH_TAG) divergence = { epoch: reader.readInt32(), offset: Number(reader.readInt64()) };
    reader.skip(end - reader.position);
  }
  return divergence;
}
