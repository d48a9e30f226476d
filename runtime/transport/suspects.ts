/**
 * The splits and sinks that a failure may be down to. A recovery has made progress only once each of them has worked
 * again. It is in shared memory, since a thread that dies tells nothing.
 */
import { crc32 } from 'node:zlib';

/** Splits share cells by the hash of their names. Two in one cell clear each other, which errs toward going on. */
const SPLIT_CELLS = 1024;
/** Any other value of a split's cell is the epoch of the first cut that holds its latest batch, or 0. */
const SUSPECT = 2 ** 31 - 1;

export class Suspects {
  private readonly sinks: Int32Array;
  private readonly splits: Int32Array;

  static bytesFor(sinks: number): number {
    return 4 * (SPLIT_CELLS + sinks);
  }

  static cellOf(source: string, split: string): number {
    return crc32(split, crc32(source)) % SPLIT_CELLS;
  }

  constructor(memory: SharedArrayBuffer, at: number, sinks: number) {
    this.splits = new Int32Array(memory, at, SPLIT_CELLS);
    this.sinks = new Int32Array(memory, at + 4 * SPLIT_CELLS, sinks);
  }

  get includeSink(): boolean {
    return this.sinks.includes(SUSPECT);
  }

  /** Takes over from the run before: those that had failed, or had read past the checkpoint cut in `safeEpoch`. */
  inherit({ splits, sinks }: Suspects, safeEpoch: number): void {
    this.splits.set(splits.map((epoch) => (epoch > safeEpoch ? SUSPECT : 0)));
    this.sinks.set(sinks);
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

  noteWrite(sink: number, hasFailed: boolean): void {
    this.sinks[sink] = hasFailed ? SUSPECT : 0;
  }
}
