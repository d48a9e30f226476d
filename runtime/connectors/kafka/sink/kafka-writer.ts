/** One thread's end of a Kafka sink. */
import { show } from '../../../../actors/checks/errors.js';
import type { SinkContext, SinkWriter } from '../../../../actors/sink.js';
import { Cluster } from '../cluster/cluster.js';
import { encodeBatch } from '../wire/batch-writer.js';
import { Batcher } from './batcher.js';
import { bytesOf, divide, type Parcel, PARCEL_BYTES } from './parcel.js';
import { Publisher } from './publisher.js';
import { SendQueue } from './send-queue.js';
import type { SinkSettings } from './sink-options.js';
import { rulesOf, USUAL_RULES } from './topic-rules.js';

/** With this much unpublished, which every checkpoint must store again, writes wait for the cluster. */
const BACKLOG_BYTES = 2 ** 24;
/** How long it may take to notice that the topic has more partitions, or other rules. */
const SURVEY_EVERY_MS = 30_000;

export class KafkaWriter implements SinkWriter<unknown, Parcel[]> {
  private readonly cluster: Cluster;
  private readonly batcher: Batcher;
  private readonly publisher: Publisher;
  /** Resolves once it can take records. */
  private readonly ready: Promise<void>;
  private isReady = false;
  private surveyedAt = -Infinity;
  private hasRequestedCheckpoint = false;
  private lastNumber = 0;
  /** Its own parcels that are prepared and not yet published, and their size. */
  private unpublished = 0;
  private unpublishedBytes = 0;
  private publishing: Promise<void> = Promise.resolve();

  constructor(
    private readonly settings: SinkSettings,
    private readonly context: SinkContext,
  ) {
    const { name, topic, markerTopic, transactionalIdPrefix } = settings;
    // The run makes the id unique, so shards and other apps with a sink of this name never fence each other.
    const id = `${transactionalIdPrefix}-${name}-${context.runId}-${context.thread}`;
    this.cluster = new Cluster(settings.connection);
    this.batcher = new Batcher(settings, context.thread);
    this.publisher = new Publisher(this.cluster, settings, { id, topic, markerTopic }, true);
    this.ready = this.getReady();
  }

  /** Throws for a topic or a login that is wrong. A cluster that is down holds up only the first write. */
  async open(): Promise<void> {
    await Promise.race([this.ready, this.cluster.retries.hasWarned]);
  }

  async write(records: readonly unknown[]): Promise<void> {
    const { batcher } = this;
    if (!this.isReady) await this.ready;
    if (performance.now() - this.surveyedAt > SURVEY_EVERY_MS) await this.survey();
    batcher.add(records);
    if (!this.settings.isExactlyOnce) return this.sendAtOnce();
    if (batcher.bytes >= PARCEL_BYTES && !this.hasRequestedCheckpoint) {
      this.hasRequestedCheckpoint = true;
      this.context.requestCheckpoint();
    }
    // Only for a commit that has begun. One that has not may need a checkpoint, which waits for this write.
    if (this.unpublishedBytes >= BACKLOG_BYTES) await this.publishing;
  }

  /** A checkpoint that only serves replies publishes too: records that were held back would be stored again by each. */
  prepare(): Parcel[] {
    if (!this.isReady || !this.settings.isExactlyOnce) return [];
    const { origin, markerOffset } = this.publisher;
    const batches = this.batcher.take();
    const parcels = divide(batches).map((share) => ({
      origin,
      number: ++this.lastNumber,
      batches: share,
      markerOffset,
    }));
    // An empty parcel tells a restore whom to fence, if no other does.
    if (parcels.length + this.unpublished === 0)
      parcels.push({ origin, number: this.lastNumber, batches, markerOffset });
    this.hasRequestedCheckpoint = false;
    this.unpublished += parcels.length;
    this.unpublishedBytes += bytesOf(batches);
    return parcels;
  }

  /** The parcels are either all restored, or all its own. */
  commitAll(parcels: readonly Parcel[]): Promise<void> {
    if (parcels[0].origin.id !== this.publisher.origin.id) return this.publishRestored(parcels);
    return (this.publishing = this.publishOwn(parcels));
  }

  close(): void {
    this.cluster.close();
  }

  private async getReady(): Promise<void> {
    await this.survey();
    if (this.settings.isExactlyOnce) await this.publisher.introduce();
    this.isReady = true;
  }

  private survey(): Promise<void> {
    const { cluster, batcher } = this;
    const { topic } = this.settings;
    return cluster.retries.run(`look up topic ${show(topic)}`, async () => {
      // A broker that lags may know fewer partitions than the last one did.
      batcher.partitions = Math.max(batcher.partitions, (await cluster.topic(topic, 0)).leaders.length);
      batcher.rules = (await rulesOf(cluster, topic)) ?? USUAL_RULES;
      this.surveyedAt = performance.now();
    });
  }

  private sendAtOnce(): Promise<void> {
    const { topic } = this.settings;
    const queue = new SendQueue(this.cluster);
    for (const batch of this.batcher.take()) queue.add(topic, batch);
    return this.cluster.retries.run(`write to topic ${show(topic)}`, () => queue.send((batch) => encodeBatch(batch)));
  }

  private async publishOwn(parcels: readonly Parcel[]): Promise<void> {
    const batches = parcels.flatMap((parcel) => parcel.batches);
    if (batches.length > 0) await this.publisher.publish(parcels);
    this.unpublished -= parcels.length;
    this.unpublishedBytes -= bytesOf(batches);
  }

  /** After a rescale to fewer threads they are of several origins. */
  private async publishRestored(parcels: readonly Parcel[]): Promise<void> {
    const origins = new Map(parcels.map(({ origin }) => [origin.id, origin]));
    const publishers = [...origins.values()].map((origin) => new Publisher(this.cluster, this.settings, origin, false));
    await Promise.all(publishers.map((publisher) => publisher.fence()));
    for (const publisher of publishers)
      await publisher.publish(parcels.filter(({ origin }) => origin.id === publisher.origin.id));
  }
}
