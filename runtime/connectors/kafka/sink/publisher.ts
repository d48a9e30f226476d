/**
 * Publishes the parcels of one origin, each exactly once, whichever process does it and however often it tries.
 *
 * A transaction holds parcels together with the marker that counts them, so the marker says what readers can see. It can
 * be trusted only while no one else can commit, so the first try and each after a failure have the same steps: fence all
 * earlier producers of the origin's id, read the marker, see that the claim names the origin's run, and publish the rest.
 */
import { KeyloomError, show } from '../../../../actors/checks/errors.js';
import type { Cluster } from '../cluster/cluster.js';
import { warn } from '../cluster/retries.js';
import { MarkerLog } from './marker-log.js';
import { ensureMarkerTopic, type Marker, markerBatch } from './markers.js';
import { bytesOf, claimOf, type Holder, type Origin, type Parcel } from './parcel.js';
import { succeeded } from './refusals.js';
import { SendQueue } from './send-queue.js';
import type { SinkSettings } from './sink-options.js';
import { type Candidate, Takeover } from './takeover.js';
import { TransactionalProducer } from './transactional-producer.js';

/** A backlog is published in several transactions, so that each ends well within its timeout. */
const TRANSACTION_BYTES = 2 ** 23;
/** A takeover that is still undecided after this long is taken for dead, and aborted. */
const TAKEOVER_PATIENCE_MS = 10_000;
const TAKEOVER_POLL_MS = 200;

/** A producer that has fenced all others, and what the marker says meanwhile. */
interface Session {
  readonly producer: TransactionalProducer;
  published: number;
}

export class Publisher {
  /** Undefined at first, and again after a failure. */
  private session: Session | undefined = undefined;
  private log: MarkerLog | undefined = undefined;

  /** `start` is given for the origin of restored parcels. `markerOffset` is where its last known marker lies. */
  constructor(
    private readonly cluster: Cluster,
    private readonly settings: SinkSettings,
    readonly origin: Origin,
    private readonly start?: Candidate,
    public markerOffset = 0,
  ) {}

  /** Writes the first marker of a new origin. From then on, a marker that is missing has been lost. */
  introduce(): Promise<void> {
    return this.attempt(`write to its marker topic ${show(this.origin.markerTopic)}`, async () => {
      await ensureMarkerTopic(this.cluster, this.origin);
      await this.commit(await this.fence(this.origin.id), [], { published: 0 });
    });
  }

  /** `parcels` are in order, and all before them are published. */
  async publish(parcels: readonly Parcel[]): Promise<void> {
    if (parcels.every(({ batches }) => batches.length === 0)) return;
    await this.attempt(`publish to topic ${show(this.origin.topic)}`, async () => {
      // The run that made them may be alive, and is not disturbed without need.
      if (this.start && ((await this.readMarker())?.published ?? 0) >= parcels.at(-1)!.number) return;
      const session = (this.session ??= await this.begin(parcels));
      for (let next; (next = nextTransaction(parcels, session.published)).length > 0;) {
        const { number, checkpointId } = next.at(-1)!;
        await this.commit(session.producer, next, { published: number, checkpointId });
        session.published = number;
      }
    });
  }

  private attempt(what: string, work: () => Promise<void>): Promise<void> {
    return this.cluster.retries.run(what, () =>
      work().catch((fault: unknown) => {
        this.session = undefined;
        throw fault;
      }),
    );
  }

  private fence(id: string): Promise<TransactionalProducer> {
    return TransactionalProducer.begin(this.cluster, id, this.settings.transactionTimeoutMs);
  }

  private async begin(parcels: readonly Parcel[]): Promise<Session> {
    const producer = await this.fence(this.origin.id);
    const marker = await this.readMarker();
    const published = marker?.published ?? this.assumePublished(parcels);
    // To go back to a checkpoint is to accept all that it holds, whatever has become of its run.
    if (this.origin.claim && !this.start?.isChosen && published < parcels.at(-1)!.number) await this.checkClaim();
    return { producer, published };
  }

  private async readMarker(): Promise<Marker | undefined> {
    const log = (this.log ??= new MarkerLog(this.cluster, this.origin, this.markerOffset));
    await log.catchUp();
    return log.find<Marker>(this.origin.id);
  }

  private async checkClaim(): Promise<void> {
    const { cluster, origin, settings } = this;
    const log = this.log!;
    const { id, holder } = origin.claim!;
    const applicant = { owner: settings.connection.owner, checkpointId: this.start?.checkpointId };
    for (let waitingSince = performance.now(); ; await log.catchUp()) {
      const found = await log.find<Holder>(id);
      if (log.isChanging(id)) {
        if (performance.now() - waitingSince < TAKEOVER_PATIENCE_MS) await cluster.pause(TAKEOVER_POLL_MS);
        else waitingSince = await this.fence(id).then(() => performance.now());
      } else if (found) {
        if (found.run === holder.run) return;
        throw succeeded(applicant, origin.topic);
      } else {
        // The job is new, or its marker topic is.
        const candidate = {
          ...applicant,
          holder,
          isChosen: false,
          transactionTimeoutMs: settings.transactionTimeoutMs,
        };
        await new Takeover(cluster, candidate, claimOf(origin), []).take();
      }
    }
  }

  private async commit(producer: TransactionalProducer, parcels: readonly Parcel[], marker: Marker): Promise<void> {
    const { origin } = this;
    const queue = new SendQueue(this.cluster);
    for (const { batches } of parcels) for (const batch of batches) queue.add(origin.topic, batch);
    const markerLine = queue.add(origin.markerTopic, markerBatch(origin.id, marker));
    await producer.send(queue);
    await producer.end('commit');
    this.markerOffset = markerLine.lastOffset;
  }

  /** For when the marker is lost. */
  private assumePublished(parcels: readonly Parcel[]): number {
    const { origin, settings } = this;
    const count = parcels.flatMap(({ batches }) => batches).reduce((sum, batch) => sum + batch.count, 0);
    const doubt =
      `Kafka ${settings.connection.owner} cannot tell whether ${count} records have reached topic ${show(origin.topic)}, ` +
      `because topic ${show(origin.markerTopic)} no longer has the marker ${JSON.stringify(origin.id)}.`;
    if (settings.onLostMarker === 'fail') {
      const remedy =
        "Start once with onLostMarker: 'skip' if they have, as after a clean stop, or else with 'publish'.";
      throw new KeyloomError('KAFKA_MARKER_LOST', `${doubt} ${remedy}`);
    }
    warn(`${doubt} It will ${settings.onLostMarker} them, as onLostMarker says.`);
    return settings.onLostMarker === 'skip' ? parcels.at(-1)!.number : 0;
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
