/**
 * Publishes the parcels of one origin, each exactly once, whichever process does it and however often it tries.
 *
 * A transaction holds parcels together with the marker that counts them, so the marker says what readers can see. It can
 * be trusted only while no one else can commit, so each try after a failure or a restore has the same three steps: fence
 * all earlier producers of the origin's id, read the marker, and publish the parcels beyond it.
 */
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import type { Cluster } from '../cluster/cluster.js';
import { warn } from '../cluster/retries.js';
import { ensureMarkerTopic, type Marker, markerBatch, readMarker } from './markers.js';
import { bytesOf, type Origin, type Parcel } from './parcel.js';
import { SendQueue } from './send-queue.js';
import type { SinkSettings } from './sink-options.js';
import { TransactionalProducer } from './transactional-producer.js';

/** A backlog is published in several transactions, so that each ends well within its timeout. */
const TRANSACTION_BYTES = 2 ** 23;

export class Publisher {
  /** Where the last marker that it has committed lies. */
  markerOffset = 0;
  /** Undefined until the id is fenced, and again after a failure. */
  private producer: TransactionalProducer | undefined = undefined;
  /** Undefined while it is not known. */
  private marker: Marker | undefined = undefined;

  /** `isOwn` is false for the origin of restored parcels. */
  constructor(
    private readonly cluster: Cluster,
    private readonly settings: SinkSettings,
    readonly origin: Origin,
    private readonly isOwn: boolean,
  ) {}

  /** Writes the first marker of a new origin. From then on, a marker that is missing has been lost. */
  introduce(): Promise<void> {
    return this.attempt(`write to its marker topic ${show(this.origin.markerTopic)}`, async () => {
      await ensureMarkerTopic(this.cluster, this.origin.markerTopic);
      await this.commit(await this.begin(), [], { published: 0, isSucceeded: false });
    });
  }

  fence(): Promise<void> {
    return this.attempt('fence an earlier run', async () => void (await this.begin()));
  }

  /** `parcels` are in order, and all before them are published. */
  publish(parcels: readonly Parcel[]): Promise<void> {
    const { origin, isOwn } = this;
    // A run that starts from a savepoint and writes elsewhere is a copy, and lets the original go on.
    const succeeds = !isOwn && origin.topic === this.settings.topic;
    return this.attempt(`publish to topic ${show(origin.topic)}`, async () => {
      const producer = await this.begin();
      let marker = (this.marker ??= await this.findMarker(parcels));
      if (isOwn && marker.isSucceeded) throw this.fenced();
      const isSucceeded = marker.isSucceeded || succeeds;
      for (;;) {
        const next = nextTransaction(parcels, marker.published);
        if (next.length === 0 && marker.isSucceeded === isSucceeded) return;
        marker = { published: next.at(-1)?.number ?? marker.published, isSucceeded };
        await this.commit(producer, next, marker);
      }
    });
  }

  private attempt(what: string, work: () => Promise<void>): Promise<void> {
    return this.cluster.retries.run(what, () =>
      work().catch((fault: unknown) => {
        this.producer = this.marker = undefined;
        throw fault;
      }),
    );
  }

  private async begin(): Promise<TransactionalProducer> {
    const { cluster, origin, settings } = this;
    return (this.producer ??= await TransactionalProducer.begin(cluster, origin.id, settings.transactionTimeoutMs));
  }

  private async commit(producer: TransactionalProducer, parcels: readonly Parcel[], marker: Marker): Promise<void> {
    const { origin } = this;
    const queue = new SendQueue(this.cluster);
    for (const { batches } of parcels) for (const batch of batches) queue.add(origin.topic, batch);
    const markerLine = queue.add(origin.markerTopic, markerBatch(origin, marker));
    await producer.commit(queue);
    this.marker = marker;
    this.markerOffset = markerLine.lastOffset;
  }

  private async findMarker(parcels: readonly Parcel[]): Promise<Marker> {
    const { cluster, origin, settings } = this;
    const last = parcels.at(-1)!;
    await ensureMarkerTopic(cluster, origin.markerTopic);
    const marker = await readMarker(cluster, origin, Math.max(this.markerOffset, last.markerOffset));
    if (marker) return marker;
    const count = parcels.flatMap(({ batches }) => batches).reduce((sum, batch) => sum + batch.count, 0);
    if (count === 0) return { published: last.number, isSucceeded: false };
    const doubt =
      `Kafka ${settings.connection.owner} cannot tell whether ${count} records have reached topic ${show(origin.topic)}, ` +
      `because topic ${show(origin.markerTopic)} no longer has the marker ${JSON.stringify(origin.id)}.`;
    if (settings.onLostMarker === 'fail') {
      const remedy =
        "Start once with onLostMarker: 'skip' if they have, as after a clean stop, or else with 'publish'.";
      throw new KeyloomError('KAFKA_MARKER_LOST', `${doubt} ${remedy}`);
    }
    warn(`${doubt} It will ${settings.onLostMarker} them, as onLostMarker says.`);
    return { published: settings.onLostMarker === 'skip' ? last.number : 0, isSucceeded: false };
  }

  private fenced(): KeyloomError {
    return new KeyloomError(
      'KAFKA_FENCED',
      `Another process has restored a checkpoint or savepoint of this one, and its ${this.settings.connection.owner} ` +
        `now writes to topic ${show(this.origin.topic)}. Both would write each result. Leave this one stopped.`,
    );
  }
}

function nextTransaction(parcels: readonly Parcel[], published: number): Parcel[] {
  const next: Parcel[] = [];
  let bytes = 0;
  for (const parcel of parcels) {
    if (parcel.number <= published || parcel.batches.length === 0) continue;
    bytes += bytesOf(parcel.batches);
    if (bytes > TRANSACTION_BYTES && next.length > 0) break;
    next.push(parcel);
  }
  return next;
}
