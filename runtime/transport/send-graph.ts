/** Which actors have sent to which in this run. No flow shows that, so threads note it in shared memory as they go. */

export class SendGraph {
  private readonly edges: Uint8Array;
  private readonly changes: Int32Array;

  static bytesFor(actors: number): number {
    return 4 + actors ** 2;
  }

  constructor(
    memory: SharedArrayBuffer,
    at: number,
    private readonly actors: number,
  ) {
    this.changes = new Int32Array(memory, at, 1);
    this.edges = new Uint8Array(memory, at + 4, actors ** 2);
  }

  /** It differs after each new edge. */
  get version(): number {
    return Atomics.load(this.changes, 0);
  }

  note(sender: number, recipient: number): void {
    if (this.edges[sender * this.actors + recipient] === 1) return;
    this.edges[sender * this.actors + recipient] = 1;
    Atomics.add(this.changes, 0, 1);
  }

  recipientsOf(sender: number): number[] {
    const row = this.edges.subarray(sender * this.actors, (sender + 1) * this.actors);
    return [...row.keys()].filter((recipient) => row[recipient] === 1);
  }
}
