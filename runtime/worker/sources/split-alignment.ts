/** Lets the splits that feed one actor, on all threads, learn where the slowest of them stands. */
import type { RouteNode } from '../../../actors/graph.js';
import type { Participant } from '../../routing/participant.js';

/** A slowest split that stands still this long is not waited for: it may be empty, and others must not stop for good. */
const MAX_STALL_MS = 1000;
/** How soon a paused split looks again. */
export const RECHECK_MS = 2;

export class SplitAlignment {
  private readonly ownCell: number;
  private readonly peerCells: readonly number[];
  private lastSlowest = NaN;
  private movedAt = 0;

  /** `route` is the source's first with event time. */
  constructor(
    route: RouteNode,
    private readonly participant: Participant,
  ) {
    const { graph, mesh, self } = participant;
    const { threads } = mesh.layout;
    const feeds = route.target.kind === 'keyed' ? graph.routesInto(route.target.actor) : [];
    this.ownCell = route.index * threads + self;
    this.peerCells = feeds.flatMap(({ index }) =>
      Array.from({ length: threads }, (_, thread) => index * threads + thread),
    );
  }

  /** Publishes where this thread's slowest split stands. Returns the watermark to keep near, or Infinity for none. */
  exchange(ownSlowest: number, now: number): number {
    const { slowestSplits } = this.participant.mesh;
    slowestSplits[this.ownCell] = ownSlowest;
    let slowest = Infinity;
    for (const cell of this.peerCells) slowest = Math.min(slowest, slowestSplits[cell]);
    if (slowest !== this.lastSlowest) this.movedAt = now;
    this.lastSlowest = slowest;
    return now - this.movedAt > MAX_STALL_MS ? Infinity : slowest;
  }
}
