/**
 * The splits and calls that a failure may be down to. A recovery has made progress only once each of them has worked
 * again. It is in shared memory, since a thread that dies tells nothing.
 */
import { crc32 } from 'node:zlib';

/** Splits share cells by the hash of their names. Two in one cell clear each other, which errs toward going on. */
const SPLIT_CELLS = 1024;
/** Any other value of a split's cell is the epoch of the first cut that holds its latest batch, or 0. */
const SUSPECT = 2 ** 31 - 1;

/** A checkpoint can be complete without any of these, so it does not show that they work. */
const WORK = ['write', 'publish', 'discover'] as const;
/** The call that tells sinks and hooks of a complete checkpoint. Those of the sources and sinks follow it. */
export const COMPLETION = 0;

export class Suspects {
  private readonly splits: Int32Array;
  /** By call: 1 if it failed in an earlier run, and has not succeeded since. */
  private readonly unproven: Int32Array;
  /** By call: 1 if it has failed in this run. It stands apart, so that a success on another thread does not erase it. */
  private readonly failed: Int32Array;

  /** `stages` is the number of sinks or that of sources, whichever is higher. */
  static bytesFor(stages: number): number {
    return 4 * (SPLIT_CELLS + 2 * Suspects.callOf(stages, WORK[0]));
  }

  static cellOf(source: string, split: string): number {
    return crc32(split, crc32(source)) % SPLIT_CELLS;
  }

  /** 'publish' is a sink's `prepare` for a checkpoint that publishes. 'discover' is a source's search for later splits. */
  static callOf(stage: number, work: (typeof WORK)[number]): number {
    return COMPLETION + 1 + WORK.length * stage + WORK.indexOf(work);
  }

  constructor(memory: SharedArrayBuffer, at: number, stages: number) {
    const calls = Suspects.callOf(stages, WORK[0]);
    this.splits = new Int32Array(memory, at, SPLIT_CELLS);
    this.unproven = new Int32Array(memory, at + 4 * SPLIT_CELLS, calls);
    this.failed = new Int32Array(memory, at + 4 * (SPLIT_CELLS + calls), calls);
  }

  get includeCall(): boolean {
    return this.unproven.includes(1);
  }

  /** Takes over from the run before: those that had failed, or had read past the checkpoint cut in `safeEpoch`. */
  inherit({ splits, unproven, failed }: Suspects, safeEpoch: number): void {
    this.splits.set(splits.map((epoch) => (epoch > safeEpoch ? SUSPECT : 0)));
    this.unproven.set(unproven.map((cell, call) => cell | failed[call]));
  }

  includeSplit(cell: number): boolean {
    return this.splits[cell] === SUSPECT;
  }

  /** `epoch` is that of the thread's last cut. */
  noteBatch(cell: number, epoch: number): void {
    this.splits[cell] = epoch + 1;
  }

  noteFailedRead(cell: number): void {
    this.splits[cell] = SUSPECT;
  }

  noteSuccess(call: number): void {
    this.unproven[call] = 0;
  }

  noteFailure(call: number): void {
    this.failed[call] = 1;
  }

  /** Notes how `work` ends, and passes that on. */
  async watch<T>(call: number, work: () => T | Promise<T>): Promise<T> {
    try {
      const result = await work();
      this.noteSuccess(call);
      return result;
    } catch (error) {
      this.noteFailure(call);
      throw error;
    }
  }
}
