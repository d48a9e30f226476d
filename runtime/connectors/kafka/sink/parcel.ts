/** Records that one thread's writer has prepared. Checkpoints store it, so the fields must keep their meaning. */
import type { SealedBatch } from '../wire/batch-writer.js';

export interface Parcel {
  readonly origin: Origin;
  /** Counts the origin's parcels that have records, from 1. An empty one repeats the number before it. */
  readonly number: number;
  readonly batches: readonly SealedBatch[];
  /** The origin's newest marker is at this offset or later. */
  readonly markerOffset: number;
  /** The checkpoint that it was prepared for. Format 1 has none. */
  readonly checkpointId?: number;
  /** Only in a run's first checkpoint, which comes before it takes over. */
  readonly handover?: Handover;
}

/** A key in a marker topic, which is also the transactional id that writes it. */
export interface MarkerKey {
  readonly id: string;
  /** The output that it concerns. */
  readonly topic: string;
  readonly markerTopic: string;
}

/** One thread of one run of a sink. Whoever publishes its parcels, in that run or a later one, does so in its name. */
export interface Origin extends MarkerKey {
  /** It may publish while the claim of this id names its run. Format 1 has none. */
  readonly claim?: { readonly id: string; readonly holder: Holder };
}

/** The value of a claim: the one run of a job that may publish to a topic through a sink. */
export interface Holder {
  /** The ids of its origins are this, a dash and the thread. */
  readonly run: string;
  readonly threads: number;
}

/** What a run has yet to take over. If it dies first, that falls to whoever restores its checkpoint. */
export interface Handover {
  readonly claims: readonly Lineage[];
  readonly elders: readonly Elder[];
}

/** The runs from which a claim may be taken. */
export interface Lineage {
  readonly claim: MarkerKey;
  /** Newest first, each with the last of its checkpoints that the state covers. */
  readonly forebears: readonly { readonly run: string; readonly checkpointId: number }[];
}

/** An origin of format 1, with the last of its parcels that the state covers. */
export interface Elder {
  readonly origin: Origin;
  readonly number: number;
}

/** With this much gathered, a writer asks for a checkpoint. A parcel is larger only if it is one batch. */
export const PARCEL_BYTES = 2 ** 22;

export function claimOf({ claim, topic, markerTopic }: Origin): MarkerKey {
  return { id: claim!.id, topic, markerTopic };
}

/** In the order in which their origins first come. */
export function byOrigin(parcels: readonly Parcel[]): Parcel[][] {
  const ids = new Set(parcels.map(({ origin }) => origin.id));
  return [...ids].map((id) => parcels.filter(({ origin }) => origin.id === id));
}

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
