/** One thread's end of a Kafka sink. */
import { show } from '../../../../actors/checks/errors.js';
import type { SinkContext, SinkWriter } from '../../../../actors/sink.js';
import { Cluster } from '../cluster/cluster.js';
import { encodeBatch } from '../wire/batch-writer.js';
import { Batcher } from './batcher.js';
import { warnOfFewReplicas } from './markers.js';
import { byOrigin, bytesOf, divide, type Origin, type Parcel, PARCEL_BYTES } from './parcel.js';
import { Publisher } from './publisher.js';
import { SendQueue } from './send-queue.js';
import type { SinkSettings } from './sink-options.js';
import { Succession } from './succession.js';
import { rulesOf, USUAL_RULES } from './topic-rules.js';

/** With this much unpublished, writes wait for the cluster. */
const BACKLOG_BYTES = 2 ** 24;
/** How long it may take to notice that the topic has more partitions, or other rules. */
const SURVEY_EVERY_MS = 30_000;

export class KafkaWriter implements SinkWriter<unknown, Parcel[]> {
  private readonly cluster: Cluster;
  private readonly batcher: Batcher;
  private readonly publisher: Publisher;
  private readonly succession: Succession;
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
    const origin = originOf(settings, context);
    this.cluster = new Cluster(settings.connection);
    this.batcher = new Batcher(settings, context.thread);
    this.publisher = new Publisher(this.cluster, settings, origin);
    this.succession = new Succession(this.cluster, settings, context, origin);
    this.ready = this.getReady();
  }

  /** Throws for a topic or a login that is wrong. A cluster that is down holds up only the first write. */
  async open(): Promise<void> {
    await Promise.race([this.ready, this.cluster.retries.hasWarned]);
  }

  /** The run takes over in the commit of the checkpoint that this asks for. */
  async recovered(): Promise<void> {
    if (!this.context.restored) return;
    await this.succession.check([]);
    if (this.succession.handover) this.context.requestCheckpoint();
  }

  /**
   * It gives a promise only if it must wait. What is queued behind a promise goes into a checkpoint as mail, before anyone
   * has seen whether the topic would take it.
   */
  write(records: readonly unknown[]): Promise<void> | undefined {
    if (!this.isReady) return this.ready.then(() => this.write(records));
    if (performance.now() - this.surveyedAt > SURVEY_EVERY_MS) return this.survey().then(() => this.write(records));
    return this.batcher.add(records)?.then(() => this.afterAdding()) ?? this.afterAdding();
  }

  /** A checkpoint that only serves replies publishes too, since a transaction costs less than holding records back. */
  prepare({ id: checkpointId }: { id: number }): Parcel[] {
    const { handover } = this.succession;
    if (!this.settings.isExactlyOnce && !handover) return [];
    const { origin, markerOffset } = this.publisher;
    const batches = this.batcher.take();
    const common = { origin, markerOffset, checkpointId };
    const parcels: Parcel[] = divide(batches).map((share) => ({
      ...common,
      number: ++this.lastNumber,
      batches: share,
    }));
    // An empty parcel tells a restore which run this was, if no other does. It has no id, so idle checkpoints stay alike.
    if (parcels.length + this.unpublished === 0)
      parcels.push({ origin, markerOffset, number: this.lastNumber, batches, handover });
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
    const { cluster, context, publisher } = this;
    await this.survey();
    if (this.settings.isExactlyOnce) {
      await publisher.introduce();
      if (!context.restored) await this.succession.found();
      if (context.thread === 0)
        await cluster.retries.run('look up its topics', () => warnOfFewReplicas(cluster, publisher.origin));
    }
    this.isReady = true;
  }

  private survey(): Promise<void> {
    const { cluster, batcher } = this;
    const { topic } = this.settings;
    return cluster.retries.run(`look up topic ${show(topic)}`, async () => {
      // The topic may have been created anew with fewer partitions, which publishing then reports.
      batcher.partitions = Math.max(batcher.partitions, (await cluster.topic(topic, 0)).leaders.length);
      batcher.rules = (await rulesOf(cluster, topic)) ?? USUAL_RULES;
      this.surveyedAt = performance.now();
    });
  }

  private afterAdding(): Promise<void> | undefined {
    if (!this.settings.isExactlyOnce) return this.sendAtOnce();
    if (this.batcher.bytes >= PARCEL_BYTES && !this.hasRequestedCheckpoint) {
      this.hasRequestedCheckpoint = true;
      this.context.requestCheckpoint();
    }
    // Only for a commit that has begun. One that has not may need a checkpoint, which waits for this write.
    return this.unpublishedBytes >= BACKLOG_BYTES ? this.publishing : undefined;
  }

  private sendAtOnce(): Promise<void> {
    const { topic } = this.settings;
    const queue = new SendQueue(this.cluster);
    for (const batch of this.batcher.take()) queue.add(topic, batch);
    return this.cluster.retries.run(`write to topic ${show(topic)}`, () => queue.send((batch) => encodeBatch(batch)));
  }

  private async publishOwn(parcels: readonly Parcel[]): Promise<void> {
    await this.succession.complete();
    await this.publisher.publish(parcels);
    this.unpublished -= parcels.length;
    this.unpublishedBytes -= bytesOf(parcels.flatMap(({ batches }) => batches));
  }

  /** After a rescale to fewer threads they are of several origins. */
  private async publishRestored(restored: readonly Parcel[]): Promise<void> {
    const { cluster, settings, succession } = this;
    await succession.check(restored);
    for (const parcels of byOrigin(restored)) {
      const { origin, markerOffset } = parcels.at(-1)!;
      await new Publisher(cluster, settings, origin, succession.candidate, markerOffset).publish(parcels);
    }
  }
}

/** The job and the run make the ids unique, so shards and other apps with a sink of this name never fence each other. */
function originOf(settings: SinkSettings, { jobId, runId, thread, threads }: SinkContext): Origin {
  const { topic, markerTopic } = settings;
  const prefix = `${settings.transactionalIdPrefix}-${settings.name}`;
  const holder = { run: `${prefix}-${runId}`, threads };
  return {
    id: `${holder.run}-${thread}`,
    topic,
    markerTopic,
    claim: { id: `${prefix}-job-${jobId}-${topic}`, holder },
  };
}
