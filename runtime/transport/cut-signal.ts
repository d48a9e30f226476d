/** How the host asks for a cut. It is in shared memory, so that no backlog can delay it. */

export interface CutRequest {
  readonly id: number;
  /** Whether sinks should make their records visible. */
  readonly publish: boolean;
  /** Whether state is stored. Without a `dir`, only savepoints and rescaling need that. */
  readonly stores: boolean;
  /** Whether threads run no turns after the cut, because they are about to be ended. */
  readonly halts: boolean;
  /** Whether a thread first takes one slice of what the host sent before its cut, since a reply to that will wait. */
  readonly followsAsk: boolean;
}

/** Owned by the host. It counts the cuts of this run, and wraps around. */
const EPOCH = 0;
/** Owned by the host, as is the id. Both are written before the epoch, and stay until every thread has cut. */
const FLAGS = 1;
/** Set by any thread that has done something, and cleared by the host. An idle system takes no checkpoints. */
const CHANGED = 2;

export class CutSignal {
  static readonly BYTES = 64;
  private readonly cells: Int32Array;
  private readonly id: Float64Array;

  constructor(memory: SharedArrayBuffer, at: number) {
    this.cells = new Int32Array(memory, at, 4);
    this.id = new Float64Array(memory, at + 16, 1);
  }

  get epoch(): number {
    return Atomics.load(this.cells, EPOCH);
  }

  get request(): CutRequest {
    const flags = this.cells[FLAGS];
    const has = (bit: number): boolean => (flags & bit) !== 0;
    return { id: this.id[0], publish: has(1), stores: has(2), halts: has(4), followsAsk: has(8) };
  }

  /** Returns the new epoch. */
  raise({ id, publish, stores, halts, followsAsk }: CutRequest): number {
    this.id[0] = id;
    this.cells[FLAGS] = (publish ? 1 : 0) | (stores ? 2 : 0) | (halts ? 4 : 0) | (followsAsk ? 8 : 0);
    return (Atomics.add(this.cells, EPOCH, 1) + 1) | 0;
  }

  markChanged(): void {
    if (Atomics.load(this.cells, CHANGED) === 0) Atomics.store(this.cells, CHANGED, 1);
  }

  /** Whether anything was marked since the last call. */
  takeChanged(): boolean {
    return Atomics.exchange(this.cells, CHANGED, 0) === 1;
  }
}
