/**
 * Tells a sender that it holds a receiver's watermark back. It may not: the receiver has gone on without it while it was
 * idle, or was restored to a later time. Each thread owns its cells.
 */
export class Grips {
  static bytesFor(routes: number, threads: number): number {
    return 8 * routes * (threads + 1) * threads;
  }

  private readonly cells: Float64Array;

  constructor(
    memory: SharedArrayBuffer,
    at: number,
    routes: number,
    private readonly threads: number,
    isNew: boolean,
  ) {
    this.cells = new Float64Array(memory, at, Grips.bytesFor(routes, threads) / 8);
    if (isNew) this.cells.fill(-Infinity);
  }

  /** The thread has heard that the sender is active at `watermark`, and its actor's watermark is no later. */
  confirm(route: number, sender: number, thread: number, watermark: number): void {
    this.cells[this.firstCell(route, sender) + thread] = watermark;
  }

  /** The lowest of the watermarks that the threads have last confirmed. */
  confirmed(route: number, sender: number): number {
    const first = this.firstCell(route, sender);
    let lowest = Infinity;
    for (let thread = 0; thread < this.threads; thread++) lowest = Math.min(lowest, this.cells[first + thread]);
    return lowest;
  }

  private firstCell(route: number, sender: number): number {
    return (route * (this.threads + 1) + sender) * this.threads;
  }
}
