/** Lets a test decide when each async turn goes on. */

export class Gates {
  /** The names that turns have waited at, in order. */
  readonly reached: string[] = [];
  private readonly waiting = new Map<string, (() => void)[]>();
  private readonly opened = new Set<string>();
  private isAllOpen = false;

  wait(name: string): Promise<void> {
    this.reached.push(name);
    if (this.isAllOpen || this.opened.has(name)) return Promise.resolve();
    return new Promise((resolve) => this.waiting.set(name, [...(this.waiting.get(name) ?? []), resolve]));
  }

  /** Resolves once a turn has come to any gate. */
  async firstReached(): Promise<void> {
    while (this.reached.length === 0) await nextLoopTurn();
  }

  open(...names: string[]): void {
    for (const name of names) {
      this.opened.add(name);
      for (const resolve of this.waiting.get(name) ?? []) resolve();
    }
  }

  openAll(): void {
    this.isAllOpen = true;
    this.open(...this.waiting.keys());
  }
}

export const nextLoopTurn = () => new Promise<void>((resolve) => setImmediate(resolve));

/** `settle` would wait for the pending turns. The simulation runs one task a turn of the event loop, far fewer than these. */
export async function runUntilBlocked(): Promise<void> {
  for (let turns = 0; turns < 500; turns++) await nextLoopTurn();
}
