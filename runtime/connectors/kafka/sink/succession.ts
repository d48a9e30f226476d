/**
 * One thread's share in making its run the one that publishes. It checks at the start, and takes over once the run has a
 * checkpoint, which holds the `handover`. Thread 0 takes the claims for all.
 */
import type { SinkContext } from '../../../../actors/sink.js';
import type { Cluster } from '../cluster/cluster.js';
import { checkElder, retireElder } from './elders.js';
import { byOrigin, claimOf, type Elder, type Handover, type Lineage, type Origin, type Parcel } from './parcel.js';
import type { SinkSettings } from './sink-options.js';
import { type Candidate, Takeover } from './takeover.js';

export class Succession {
  readonly candidate: Candidate;
  private takeovers: Takeover[] = [];
  private elders: Elder[] = [];
  private checking: Promise<void> | undefined = undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly settings: SinkSettings,
    private readonly context: SinkContext,
    private readonly origin: Origin,
  ) {
    this.candidate = {
      owner: settings.connection.owner,
      checkpointId: context.restored?.checkpointId,
      isChosen: context.restored?.isChosen ?? false,
      holder: origin.claim!.holder,
      transactionTimeoutMs: settings.transactionTimeoutMs,
    };
  }

  /** Undefined if nothing is left to take over. */
  get handover(): Handover | undefined {
    const { takeovers, elders } = this;
    if (takeovers.length + elders.length === 0) return undefined;
    return { claims: takeovers.map(({ lineage }) => lineage), elders };
  }

  /** For a new job, which has no one to lock out and so need not wait for a checkpoint. */
  async found(): Promise<void> {
    if (this.context.thread === 0) await new Takeover(this.cluster, this.candidate, claimOf(this.origin), []).take();
  }

  /** Throws if the run may not go on from its checkpoint, which held `restored` for this thread. Only the first call counts. */
  check(restored: readonly Parcel[]): Promise<void> {
    return (this.checking ??= this.checkElders(restored).then(() => this.checkClaims(restored)));
  }

  async complete(): Promise<void> {
    for (const elder of this.elders) await retireElder(this.cluster, this.candidate, elder);
    for (const takeover of this.takeovers) await takeover.take();
    this.elders = [];
    this.takeovers = [];
  }

  /** Here and below: a run that writes to another topic is a copy, and lets the original go on. */
  private async checkElders(restored: readonly Parcel[]): Promise<void> {
    const { cluster, candidate } = this;
    const { topic } = this.settings;
    const newest = byOrigin(restored.filter(({ origin }) => !origin.claim)).map((parcels) => parcels.at(-1)!);
    if (!candidate.isChosen) for (const last of newest) await checkElder(cluster, candidate, topic, last);
    this.elders = [...newest, ...restored.flatMap(({ handover }) => handover?.elders ?? [])]
      .filter(({ origin }) => origin.topic === topic)
      .map(({ origin, number }) => ({ origin, number: candidate.isChosen ? Infinity : number }));
  }

  /** There are two claims if the prefix or the marker topic has changed, and only the old one if `delivery` has. */
  private async checkClaims(restored: readonly Parcel[]): Promise<void> {
    const { cluster, candidate, settings } = this;
    if (this.context.thread !== 0) return;
    const own = claimOf(this.origin);
    const lineages = lineagesOf(restored[0], candidate.checkpointId!).filter(({ claim }) => claim.topic === own.topic);
    const takeovers = lineages.map(({ claim, forebears }) => new Takeover(cluster, candidate, claim, forebears));
    if (
      settings.isExactlyOnce &&
      !lineages.some(({ claim }) => claim.id === own.id && claim.markerTopic === own.markerTopic)
    )
      takeovers.push(new Takeover(cluster, candidate, own, []));
    for (const takeover of takeovers) await takeover.check();
    this.takeovers = takeovers;
  }
}

/** `parcel` is the first of thread 0 in checkpoint `checkpointId`. Its run has taken its claims, or died before it could. */
function lineagesOf(parcel: Parcel | undefined, checkpointId: number): Lineage[] {
  if (!parcel?.origin.claim) return [];
  const { run } = parcel.origin.claim.holder;
  const lineages = parcel.handover?.claims ?? [{ claim: claimOf(parcel.origin), forebears: [] }];
  return lineages.map(({ claim, forebears }) => ({ claim, forebears: [{ run, checkpointId }, ...forebears] }));
}
