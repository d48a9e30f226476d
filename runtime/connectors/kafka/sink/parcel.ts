/** Records that one thread's writer has prepared. Checkpoints store it, so the fields must keep their meaning. */
import type { SealedBatch } from '../wire/batch-writer.js';

export interface Parcel {
  readonly origin: Origin;
  /** Counts the origin's parcels that have records, from 1. An empty one repeats the number before it. */
  readonly number: number;
  readonly batches: readonly SealedBatch[];
  /** The origin's newest marker is at this offset or later. */
  readonly markerOffset: number;
}

/** One thread of one run of a sink. Whoever publishes its parcels, in that run or a later one, does so in its name. */
export interface Origin {
  /** The transactional id, and the key of the markers. */
  readonly id: string;
  readonly topic: string;
  readonly markerTopic: string;
}

/** With this much gathered, a writer asks for a checkpoint. A parcel is larger only if it is one batch. */
export const PARCEL_BYTES = 2 ** 22;

/** Into the shares of parcels, in order. */
export function divide(batches: readonly SealedBatch[]): SealedBatch[][] {
  const shares: SealedBatch[][] = [];
  let room = -1;
  for (const batch of batches) {
    if (batch.records.length > room) {
      shares.push([]);
      room = PARCEL_BYTES;
    }
    shares.at(-1)!.push(batch);
    room -= batch.records.length;
  }
  return shares;
}

export function bytesOf(batches: readonly SealedBatch[]): number {
  return batches.reduce((sum, { records }) => sum + records.length, 0);
}
