/** The brokers that a client knows of, for requests that any of them can answer. */
import type { Connection } from '@platformatic/kafka';
import { type Address, showAddress } from './connection-options.js';
import type { Connections } from './connections.js';
import { isFault } from './fault.js';

/** A broker that has been silent this long may hang, so the next is asked as well. */
const SILENCE_MS = 1500;

export class Brokers {
  /** The seeds, and then the rest in a fixed order. */
  private all: readonly Address[];
  /** The place in `all` of the one that answered last. */
  private preferred = 0;

  constructor(
    private readonly connections: Connections,
    private readonly seeds: readonly Address[],
  ) {
    this.all = seeds;
  }

  /** Takes the first answer. It begins with the broker at place `first`, counted round and round. */
  call<R>(request: (connection: Connection) => Promise<R>, first = this.preferred): Promise<R> {
    const { all } = this;
    const faults: unknown[] = [];
    let asked = 0;
    let timer: NodeJS.Timeout | undefined;
    const answered = new Promise<R>((resolve, reject) => {
      const askNext = (): void => {
        clearTimeout(timer);
        if (faults.length === all.length) reject(faults[0]);
        if (asked === all.length) return;
        const place = (first + asked++) % all.length;
        timer = setTimeout(askNext, SILENCE_MS);
        this.connections.call(all[place], request).then(
          (result) => {
            this.preferred = place;
            resolve(result);
          },
          (fault: unknown) => {
            if (!isFault(fault, 'UNREACHABLE')) return reject(fault);
            faults.push(fault);
            askNext();
          },
        );
      };
      askNext();
    });
    return answered.finally(() => {
      clearTimeout(timer);
      asked = all.length;
    });
  }

  /** After a failure, which may come from an old view that the preferred broker would give again. */
  distrust(): void {
    this.preferred = Math.floor(Math.random() * this.all.length);
  }

  /** `live` is all that the cluster has now. */
  learn(live: readonly Address[]): void {
    const sorted = live.toSorted((a, b) => showAddress(a).localeCompare(showAddress(b)));
    this.all = [...new Map([...this.seeds, ...sorted].map((address) => [showAddress(address), address])).values()];
  }
}
