/** Callbacks that wait for a time. Most are cancelled first, so that is as cheap as adding one: O(log n). */

/** A class, since V8 may allocate object literals as old, and a cancelled one would then keep its callback alive. */
export class Deadline {
  constructor(
    readonly at: number,
    readonly ring: () => void,
    /** Its place in the heap, or -1 once it has rung or been cancelled. */
    public place: number,
  ) {}
}

export class Deadlines {
  private readonly heap: Deadline[] = [];

  /** Infinity if there is none. */
  get earliest(): number {
    return this.heap.length === 0 ? Infinity : this.heap[0].at;
  }

  add(at: number, ring: () => void): Deadline {
    const deadline = new Deadline(at, ring, this.heap.length);
    this.heap.push(deadline);
    this.settle(deadline, deadline.place);
    return deadline;
  }

  cancel(deadline: Deadline | undefined): void {
    if (!deadline || deadline.place < 0) return;
    const last = this.heap.pop()!;
    if (last !== deadline) this.settle(last, deadline.place);
    deadline.place = -1;
  }

  /** Earliest first. */
  ringUpTo(now: number): void {
    while (this.earliest <= now) {
      const [first] = this.heap;
      this.cancel(first);
      first.ring();
    }
  }

  /** Puts it at `place`, or as far up or down from there as the order needs. */
  private settle(deadline: Deadline, place: number): void {
    const { heap } = this;
    for (let parent; place > 0 && heap[(parent = (place - 1) >> 1)].at > deadline.at; place = parent) {
      this.put(heap[parent], place);
    }
    for (let child = 2 * place + 1; child < heap.length; place = child, child = 2 * place + 1) {
      if (child + 1 < heap.length && heap[child + 1].at < heap[child].at) child++;
      if (heap[child].at >= deadline.at) break;
      this.put(heap[child], place);
    }
    this.put(deadline, place);
  }

  private put(deadline: Deadline, place: number): void {
    this.heap[place] = deadline;
    deadline.place = place;
  }
}
