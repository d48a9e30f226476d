/**
 * Makes a run the holder of a claim, in one transaction: write the claim, fence the origins of the run that held it, check
 * that they have published nothing which the new run lacks, and commit.
 *
 * A fenced origin reads the claim before it publishes again, and waits while one is uncommitted. So nothing is published
 * between the check and the commit. Two takeovers share a transactional id, so the later one sees the earlier or aborts it.
 * Until the commit nothing has changed, and the old holder goes on if the new run dies.
 */
import { show } from '../../../../actors/checks/errors.js';
import type { Cluster } from '../cluster/cluster.js';
import { MarkerLog } from './marker-log.js';
import { type Marker, markerBatch } from './markers.js';
import type { Holder, Lineage, MarkerKey } from './parcel.js';
import { type Applicant, behind, succeeded, unrelated } from './refusals.js';
import { SendQueue } from './send-queue.js';
import { TransactionalProducer } from './transactional-producer.js';

export interface Candidate extends Applicant {
  readonly holder: Holder;
  /** Whether the user has asked to go back, so that it may follow any run and be behind it. */
  readonly isChosen: boolean;
  readonly transactionTimeoutMs: number;
}

export class Takeover {
  private readonly log: MarkerLog;

  /** `forebears` is empty if the restored checkpoint knows nothing of this claim. */
  constructor(
    private readonly cluster: Cluster,
    private readonly candidate: Candidate,
    private readonly claim: MarkerKey,
    private forebears: Lineage['forebears'],
  ) {
    this.log = new MarkerLog(cluster, claim);
  }

  get lineage(): Lineage {
    return { claim: this.claim, forebears: this.forebears };
  }

  /** Throws if `take` would be refused now. It disturbs no other run. */
  check(): Promise<void> {
    return this.attempt(async () => {
      const holder = await this.readHolder();
      if (holder) this.forebears = this.forebearsUpTo(holder);
      if (holder && (await this.isBehind(holder))) throw behind(this.candidate, this.claim.topic);
    });
  }

  take(): Promise<void> {
    const { cluster, candidate, claim, log } = this;
    const begin = (id: string): Promise<TransactionalProducer> =>
      TransactionalProducer.begin(cluster, id, candidate.transactionTimeoutMs);
    return this.attempt(async () => {
      const producer = await begin(claim.id);
      const holder = await this.readHolder();
      if (holder?.run === candidate.holder.run) return;
      if (holder && !candidate.isChosen && !this.forebearOf(holder)) throw succeeded(candidate, claim.topic);
      const queue = new SendQueue(cluster);
      queue.add(claim.markerTopic, markerBatch(claim.id, candidate.holder));
      await producer.send(queue);
      if (holder) {
        await Promise.all(originsOf(holder).map(begin));
        await log.catchUp();
      }
      const isBehind = holder !== undefined && (await this.isBehind(holder));
      await producer.end(isBehind ? 'abort' : 'commit');
      if (isBehind) throw behind(candidate, claim.topic);
    });
  }

  private attempt(work: () => Promise<void>): Promise<void> {
    return this.cluster.retries.run(`take over topic ${show(this.claim.topic)}`, work);
  }

  private async readHolder(): Promise<Holder | undefined> {
    await this.log.catchUp();
    return this.log.find<Holder>(this.claim.id);
  }

  private forebearOf({ run }: Holder): Lineage['forebears'][number] | undefined {
    return this.forebears.find((forebear) => forebear.run === run);
  }

  /** Those newer than the holder stay, because the takeover of one may still be on its way to a commit. */
  private forebearsUpTo(holder: Holder): Lineage['forebears'] {
    const { forebears, candidate } = this;
    if (candidate.isChosen) return [{ run: holder.run, checkpointId: Infinity }];
    // Checkpoint ids prove no descent, since each copy of a folder counts on by itself.
    if (forebears.length === 0) throw unrelated(candidate, this.claim.topic);
    const forebear = this.forebearOf(holder);
    if (!forebear) throw succeeded(candidate, this.claim.topic);
    return forebears.slice(0, forebears.indexOf(forebear) + 1);
  }

  private async isBehind(holder: Holder): Promise<boolean> {
    if (this.candidate.isChosen) return false;
    const covered = this.forebearOf(holder)!.checkpointId;
    for (const id of originsOf(holder))
      if (((await this.log.find<Marker>(id))?.checkpointId ?? 0) > covered) return true;
    return false;
  }
}

function originsOf({ run, threads }: Holder): string[] {
  return Array.from({ length: threads }, (_, thread) => `${run}-${thread}`);
}
