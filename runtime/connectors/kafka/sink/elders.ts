/** The origins of format 1. They know of no claim, and stop only when their own marker says that they are succeeded. */
import { show } from '../../../../actors/checks/errors.js';
import type { Cluster } from '../cluster/cluster.js';
import { MarkerLog } from './marker-log.js';
import { type Marker, markerBatch } from './markers.js';
import type { Elder, Origin, Parcel } from './parcel.js';
import { behind, succeeded } from './refusals.js';
import { SendQueue } from './send-queue.js';
import type { Candidate } from './takeover.js';
import { TransactionalProducer } from './transactional-producer.js';

/** Throws if a run that writes to `topic` may not go on from `last`, the newest restored parcel of such an origin. */
export function checkElder(cluster: Cluster, candidate: Candidate, topic: string, last: Parcel): Promise<void> {
  const { origin, number, markerOffset } = last;
  return attempt(cluster, origin, async () => {
    const log = new MarkerLog(cluster, origin, markerOffset);
    await log.catchUp();
    const marker = await log.find<Marker>(origin.id);
    if (!marker || (origin.topic !== topic && marker.published >= number)) return;
    if (marker.published > number) throw behind(candidate, origin.topic);
    if (marker.isSucceeded && (marker.successor || hasOtherPublished(log, origin))) throw succeeded(candidate, topic);
  });
}

/** Fences it for good. */
export function retireElder(cluster: Cluster, candidate: Candidate, { origin, number }: Elder): Promise<void> {
  return attempt(cluster, origin, async () => {
    const producer = await TransactionalProducer.begin(cluster, origin.id, candidate.transactionTimeoutMs);
    const log = new MarkerLog(cluster, origin);
    await log.catchUp();
    const marker = await log.find<Marker>(origin.id);
    if (!marker) return;
    if (marker.published > number) throw behind(candidate, origin.topic);
    const queue = new SendQueue(cluster);
    const retired = { published: marker.published, isSucceeded: true, successor: candidate.holder.run };
    queue.add(origin.markerTopic, markerBatch(origin.id, retired));
    await producer.send(queue);
    await producer.end('commit');
  });
}

/**
 * Release 0.1.0 marked an origin before the successor had a checkpoint, so a start that died early left the mark on the
 * job's only folder. The mark therefore counts only if another run of a sink of this name has published since.
 */
function hasOtherPublished(log: MarkerLog, { id }: Origin): boolean {
  const [, sink, run] = /^(.*-)([^-]+-)\d+$/s.exec(id)!;
  const later = [...log.after<Marker>(id, sink)];
  return later.some(([key, marker]) => !key.startsWith(sink + run) && (marker?.published ?? 0) > 0);
}

function attempt(cluster: Cluster, { topic }: Origin, work: () => Promise<void>): Promise<void> {
  return cluster.retries.run(`take over topic ${show(topic)}`, work);
}
