/**
 * Watermarks that wake no one. A receiver goes by the slowest sender of a route, so the others only leave theirs in
 * shared memory, and the frame of the slowest tells the receiver to read them. A watermark that passes through every
 * thread then costs each one wake-up, and not one for each of the others.
 *
 * Each sender owns its cell of `holds`, and its cells of `marks` and `numbers`.
 */
export class QuietMarks {
  /** By route and sender: the watermark with which it holds the route back, or Infinity. */
  private readonly holds: Float64Array;
  /** By route, receiver and sender: a watermark, and the number of the announcement that left it. */
  private readonly marks: Float64Array;
  private readonly numbers: Int32Array;

  static bytesFor(routes: number, threads: number): number {
    return routes * threads * (8 + 12 * threads);
  }

  constructor(
    memory: SharedArrayBuffer,
    at: number,
    routes: number,
    private readonly threads: number,
  ) {
    const pairs = routes * threads * threads;
    this.holds = new Float64Array(memory, at, routes * threads);
    this.marks = new Float64Array(memory, at + this.holds.byteLength, pairs);
    this.numbers = new Int32Array(memory, at + this.holds.byteLength + this.marks.byteLength, pairs);
  }

  /** Every sender starts out holding its routes back. */
  initialize(): void {
    this.holds.fill(-Infinity);
  }

  /** The receiver must have taken all that the sender has written for it. */
  leave(route: number, sender: number, receiver: number, watermark: number, number: number): void {
    const cell = this.cellOf(route, sender, receiver);
    this.marks[cell] = watermark;
    Atomics.store(this.numbers, cell, number);
  }

  /**
   * Says where the sender stands now, after it has left its marks. Returns whether another stands no further than it
   * did before. That one has yet to move, and will then either send frames or rely on a third.
   */
  moveTo(route: number, sender: number, watermark: number): boolean {
    const { holds, threads } = this;
    const first = route * threads;
    const before = holds[first + sender];
    holds[first + sender] = watermark;
    // Of two senders that move at once, at least one then sees that the other has.
    this.fence(route, sender);
    for (let other = 0; other < threads; other++) if (other !== sender && holds[first + other] <= before) return true;
    return false;
  }

  /** Read it before `markOf`, which is then at least as new. */
  numberOf(route: number, sender: number, receiver: number): number {
    return Atomics.load(this.numbers, this.cellOf(route, sender, receiver));
  }

  markOf(route: number, sender: number, receiver: number): number {
    return this.marks[this.cellOf(route, sender, receiver)];
  }

  /** Keeps this thread's plain reads and writes from moving past what follows. */
  fence(route: number, self: number): void {
    Atomics.add(this.numbers, this.cellOf(route, self, self), 0);
  }

  private cellOf(route: number, sender: number, receiver: number): number {
    return (route * this.threads + receiver) * this.threads + sender;
  }
}
