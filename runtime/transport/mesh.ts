/**
 * The memory that the participants of one run share: a ring for each ordered pair, their doorbells, and a few counters.
 * Threads are participants 0 to `threads - 1`, and the host is participant `threads`.
 */
import { Credits } from './causes.js';
import { Congestion, Places } from './congestion.js';
import { CutSignal } from './cut-signal.js';
import { Doorbell } from './doorbell.js';
import { Grips } from './watermarks/grips.js';
import { HoldUps } from './hold-ups.js';
import { QuietMarks } from './watermarks/quiet-marks.js';
import { Ring, type RingSize } from './ring.js';
import { SendGraph } from './send-graph.js';
import { Suspects } from './suspects.js';

export interface MeshLayout {
  readonly threads: number;
  readonly keyGroups: number;
  readonly actors: number;
  readonly sources: number;
  readonly sinks: number;
  readonly outputs: number;
  readonly routes: number;
  readonly ring: RingSize;
}

const ALL_RINGS_BYTES = 64 * 2 ** 20;
const MAX_SLAB_BYTES = 2 ** 16;
const CELLS_PER_LINE = 8;

/** Cells that are written for each record lie a cache line apart, or the cores would fight over it. */
export function ownCell(participant: number): number {
  return CELLS_PER_LINE * participant;
}

/**
 * 16 slabs of 64 KiB, and less as threads grow, so that all rings together stay within 64 MiB. Slabs get fewer before
 * they get smaller, since each may cost a wake-up.
 */
export function ringSizeFor(threads: number): RingSize {
  const budget = 2 ** Math.floor(Math.log2(ALL_RINGS_BYTES / (threads + 1) ** 2));
  const slabs = Math.max(4, Math.min(16, budget / MAX_SLAB_BYTES));
  return { slabs, slabBytes: Math.max(256, Math.min(MAX_SLAB_BYTES, budget / slabs)) };
}

export class Mesh {
  readonly host: number;
  readonly bells: readonly Doorbell[];
  readonly credits: Credits;
  readonly congestion: Congestion;
  readonly sends: SendGraph;
  readonly suspects: Suspects;
  readonly cutSignal: CutSignal;
  readonly holdUps: HoldUps;
  readonly quietMarks: QuietMarks;
  readonly grips: Grips;
  /** By output. Owned by the host: 1 while it has a subscriber. */
  readonly subscribed: Int32Array;
  /** By actor. Owned by the host: 1 while a subscriber to one of its outputs needs each value's key or epoch. */
  readonly detailed: Int32Array;
  /** The highest event time that each participant has read, in its `ownCell`. The cells between stay -Infinity. */
  readonly highestTimestamps: Float64Array;
  /** By route and thread, each owning its cell: the watermark of the slowest split that it is reading. */
  readonly slowestSplits: Float64Array;
  readonly memory: SharedArrayBuffer;
  private readonly ringsAt: number;

  /** The host leaves out `memory`, and passes the one made here to the threads. */
  constructor(
    readonly layout: MeshLayout,
    memory?: SharedArrayBuffer,
  ) {
    const { threads, actors, sources, sinks, outputs, routes, ring } = layout;
    const places = new Places(actors, sinks);
    const participants = threads + 1;
    let size = 0;
    const place = (bytes: number): number => (size += Math.ceil(bytes / 64) * 64) - Math.ceil(bytes / 64) * 64;
    const at = {
      bells: place(participants * Doorbell.BYTES),
      credits: place(Credits.BYTES),
      congestion: place(Congestion.bytesFor(places)),
      sends: place(SendGraph.bytesFor(actors)),
      suspects: place(Suspects.bytesFor(Math.max(sources, sinks))),
      cutSignal: place(CutSignal.BYTES),
      holdUps: place(HoldUps.bytesFor(participants)),
      quietMarks: place(QuietMarks.bytesFor(routes, threads)),
      grips: place(Grips.bytesFor(routes, threads)),
      subscribed: place(4 * outputs),
      detailed: place(4 * actors),
      highestTimestamps: place(8 * CELLS_PER_LINE * participants),
      slowestSplits: place(8 * routes * threads),
      rings: place(participants ** 2 * Ring.bytesFor(ring)),
    };
    const shared = (this.memory = memory ?? new SharedArrayBuffer(size));
    this.host = threads;
    this.bells = Array.from(
      { length: participants },
      (_, index) => new Doorbell(shared, at.bells + index * Doorbell.BYTES),
    );
    this.credits = new Credits(shared, at.credits, this.bells[this.host]);
    this.congestion = new Congestion(shared, at.congestion, places, ring.slabs * ring.slabBytes * threads, this.bells);
    this.sends = new SendGraph(shared, at.sends, actors);
    this.suspects = new Suspects(shared, at.suspects, Math.max(sources, sinks));
    this.cutSignal = new CutSignal(shared, at.cutSignal);
    this.holdUps = new HoldUps(shared, at.holdUps, this.bells);
    this.quietMarks = new QuietMarks(shared, at.quietMarks, routes, threads);
    this.grips = new Grips(shared, at.grips, routes, threads, !memory);
    this.subscribed = new Int32Array(shared, at.subscribed, outputs);
    this.detailed = new Int32Array(shared, at.detailed, actors);
    this.highestTimestamps = new Float64Array(shared, at.highestTimestamps, CELLS_PER_LINE * participants);
    this.slowestSplits = new Float64Array(shared, at.slowestSplits, routes * threads);
    this.ringsAt = at.rings;
    if (!memory) {
      this.highestTimestamps.fill(-Infinity);
      this.slowestSplits.fill(Infinity);
      this.quietMarks.initialize();
    }
  }

  ring(from: number, to: number): Ring {
    const { threads, ring } = this.layout;
    return new Ring(this.memory, this.ringsAt + (from * (threads + 1) + to) * Ring.bytesFor(ring), ring);
  }
}
