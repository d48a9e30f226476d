/** The host's side of one source in one run: it asks for the splits, and deals them out to the threads. */
import { isKeyloomError, KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import type { DiscoveryContext, SourceDefinition, Splits } from '../../../actors/source.js';
import type { StoredSplit } from '../../checkpoint/log/format.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import type { SplitAssignment } from '../../protocol/messages.js';

type Share = SplitAssignment['splits'];

export class SplitDiscovery {
  private readonly context: DiscoveryContext<unknown> & { readonly storedAtMs?: number };
  /** The thread that has inherited a split, or has been dealt it. */
  private readonly owners: Map<string, number>;
  private readonly seen = new Set<string>();
  /** How many splits each thread has been dealt. */
  private readonly loads: number[];

  /** `inherited` is by thread. `storedAtMs` is when its checkpoint was taken, which only followed files ask. */
  constructor(
    private readonly source: SourceDefinition<unknown, unknown>,
    inherited: readonly (readonly StoredSplit[])[],
    private readonly codec: StoredCodec,
    signal: AbortSignal,
    askThreads: () => Promise<[split: string, position: Uint8Array][][]>,
    storedAtMs: number | undefined,
  ) {
    const own = inherited.map((splits) => splits.filter((stored) => stored.source === source.name));
    this.owners = new Map(own.flatMap((splits, thread) => splits.map(({ split }) => [split, thread])));
    this.loads = own.map(() => 0);
    let positions: Map<string, unknown> | undefined;
    this.context = {
      signal,
      storedAtMs,
      get positions() {
        return (positions ??= new Map(own.flat().map(({ split, position }) => [split, codec.decode(position)])));
      },
      currentPositions: async () => {
        const current = new Map((await askThreads()).flat());
        // A forgotten name stays with its thread until that has dropped it, so that no checkpoint holds it twice.
        for (const split of this.owners.keys())
          if (!this.seen.has(split) && !current.has(split)) this.owners.delete(split);
        return new Map(Array.from(current, ([split, position]) => [split, codec.decode(position)]));
      },
    };
  }

  get needsOpening(): boolean {
    return this.source.open !== undefined;
  }

  open(): Promise<void> {
    return this.attempt('open', async () => this.source.open!(this.context));
  }

  /**
   * Resolves when the source has no more to find. Dealing starts at `firstThread`, so that sources with one split each do
   * not share a thread.
   */
  discover(firstThread: number, assign: (thread: number, splits: Share, isFinal: boolean) => void): Promise<void> {
    const { signal } = this.context;
    const deal = (splits: unknown, isFinal: boolean): void => {
      const shares = this.share(this.check(splits), firstThread);
      if (!signal.aborted) shares.forEach((share, thread) => assign(thread, share, isFinal));
    };
    return this.attempt('splits', async () => {
      const found = await this.source.splits(this.context);
      if (typeof found !== 'object' || found === null || !(Symbol.asyncIterator in found)) return deal(found, true);
      for await (const splits of found) {
        if (signal.aborted) return;
        deal(splits, false);
      }
      deal([], true);
    });
  }

  private share(splits: Share, firstThread: number): Share[] {
    const { owners, seen, loads } = this;
    const order = loads.map((_, offset) => (firstThread + offset) % loads.length);
    const shares = loads.map((): Share[number][] => []);
    for (const found of splits.toSorted((a, b) => Number(owners.has(b.split)) - Number(owners.has(a.split)))) {
      if (found.forget) {
        const owner = owners.get(found.split);
        if (owner === undefined) continue;
        if (seen.delete(found.split)) loads[owner]--;
        shares[owner].push(found);
        continue;
      }
      if (seen.has(found.split)) continue;
      const thread =
        owners.get(found.split) ?? order.reduce((best, other) => (loads[other] < loads[best] ? other : best));
      seen.add(found.split);
      owners.set(found.split, thread);
      shares[thread].push(found);
      loads[thread]++;
    }
    return shares;
  }

  private check(splits: unknown): Share {
    const isName = (name: unknown): boolean => typeof name === 'string' && name.isWellFormed();
    if (!Array.isArray(splits) || !splits.every((found) => isName(found) || isName(found?.split))) {
      throw new KeyloomError(
        'BAD_OPTION',
        `splits of source ${show(this.source.name)} must give an array of strings, or of { split, position }, ` +
          `but gave ${show(splits)}.`,
      );
    }
    return (splits as Splits<unknown>).map((found) =>
      typeof found === 'string'
        ? { split: found }
        : 'forget' in found
          ? { split: found.split, forget: true }
          : { split: found.split, position: this.codec.encode(found.position, `the position of ${show(found.split)}`) },
    );
  }

  private async attempt(what: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (cause) {
      if (this.context.signal.aborted) return;
      if (isKeyloomError(cause)) throw cause;
      const message = `${what} of source ${show(this.source.name)} failed: ${messageOf(cause)}`;
      throw new KeyloomError('SOURCE_FAILED', message, { cause });
    }
  }
}
