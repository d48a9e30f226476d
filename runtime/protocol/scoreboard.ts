/**
 * What one thread shows of itself in shared memory, so that the host can read it while the thread is stuck, and after
 * it has died. The thread owns every cell, and writes its figures between turns, never in one.
 */
import type { Graph } from '../../actors/graph.js';
import type { Timeline } from '../time/clock.js';
import { KeyTrail } from './key-trail.js';

/** Whose code the thread is running. Those from `turn` on come with the index of an actor, a source or a sink. */
export const Doing = { nothing: 0, engine: 1, turn: 2, timer: 3, hook: 4, flow: 5, write: 6 } as const;
export type Doing = (typeof Doing)[keyof typeof Doing];

/**
 * The cells of each part, by their place in its row. `pending` counts the calls of user code that have not settled, and
 * `strayLetters` the dead letters of no actor or source. `savedAt` is when it last did work for a checkpoint.
 * Times are steady ones. No cell is a sum of others, as the host may read between two writes.
 */
export const ThreadCell = {
  activity: 0,
  seenAt: 1,
  answers: 2,
  busyMs: 3,
  queuedBytes: 4,
  strayLetters: 5,
  savedAt: 6,
} as const;
export const ActorCell = {
  messages: 0,
  late: 1,
  deadLetters: 2,
  droppedTimers: 3,
  keys: 4,
  timers: 5,
  pending: 6,
  watermark: 7,
  ahead: 8,
  inAsk: 9,
  inStep: 10,
  inRetry: 11,
} as const;
export const SourceCell = { records: 0, deadLetters: 1, pending: 2 } as const;
/** `oldestCall` is an index into `SINK_CALLS`. It and `oldestSince` count only while a call is pending. */
export const SinkCell = { records: 0, pending: 1, oldestCall: 2, oldestSince: 3 } as const;

export const SINK_CALLS = ['open', 'recovered', 'write', 'prepare', 'commit', 'close'] as const;
export type SinkCall = (typeof SINK_CALLS)[number];

const ROW_CELLS = 16;
const DOING_BITS = 3;

export class Scoreboard {
  readonly memory: SharedArrayBuffer;
  readonly thread: Float64Array;
  readonly actors: readonly Float64Array[];
  readonly sources: readonly Float64Array[];
  readonly sinks: readonly Float64Array[];
  readonly keys: KeyTrail;

  /** The host leaves out `memory`, and passes the one made here to the thread. */
  constructor(
    { actors, sources, sinks }: Graph,
    private readonly clock: Timeline,
    memory?: SharedArrayBuffer,
  ) {
    const rows = 1 + actors.all.length + sources.all.length + sinks.all.length;
    this.memory = memory ?? new SharedArrayBuffer(8 * ROW_CELLS * rows + KeyTrail.bytesFor(actors.all.length));
    this.keys = new KeyTrail(this.memory, 8 * ROW_CELLS * rows, actors.all.length);
    let row = 0;
    const nextRow = (): Float64Array => new Float64Array(this.memory, 8 * ROW_CELLS * row++, ROW_CELLS);
    this.thread = nextRow();
    this.actors = actors.all.map(nextRow);
    this.sources = sources.all.map(nextRow);
    this.sinks = sinks.all.map(nextRow);
    if (!memory) for (const actor of this.actors) actor[ActorCell.watermark] = -Infinity;
  }

  get activity(): { doing: Doing; index: number } {
    const code = this.thread[ThreadCell.activity];
    return { doing: (code & (2 ** DOING_BITS - 1)) as Doing, index: code >> DOING_BITS };
  }

  /** One store. Call it before a run of turns or records, not before each. */
  mark(doing: Doing, index = 0): void {
    this.thread[ThreadCell.activity] = doing | (index << DOING_BITS);
  }

  /** Says that the thread has just come from its event loop. */
  checkIn(): void {
    this.thread[ThreadCell.seenAt] = this.clock.now();
  }

  /** For user code that may be called outside a step too. */
  during<T>(doing: Doing, index: number, call: () => T): T {
    const before = this.thread[ThreadCell.activity];
    if (before === Doing.nothing) this.checkIn();
    this.mark(doing, index);
    try {
      return call();
    } finally {
      this.thread[ThreadCell.activity] = before;
    }
  }
}
