/** The keys of a run, one after another. */
import { keyText } from '../../../actors/keys.js';
import { Random } from '../../testing/random.js';
import type { LoadSettings } from '../results.js';
import { zipf } from './zipf.js';

type Traffic = Pick<LoadSettings, 'traffic' | 'keys' | 'skew' | 'seed'>;

/** The names of this many keys are made beforehand. More would crowd the app out of the figure for memory. */
const NAMED_KEYS = 2 ** 20;
const BLOCK_KEYS = 256;

export class KeyStream {
  private readonly draw: () => number;
  private readonly names: readonly string[];
  private readonly ranks = new Int32Array(BLOCK_KEYS);
  private readonly block = new Array<string>(BLOCK_KEYS).fill('');
  private taken = BLOCK_KEYS;

  constructor(
    traffic: Traffic,
    private readonly nameOf: (rank: number) => string,
  ) {
    this.draw = rankDraw(traffic);
    this.names = Array.from({ length: Math.min(traffic.keys, NAMED_KEYS) }, (_, rank) => nameOf(rank));
  }

  next(): string {
    if (this.taken === BLOCK_KEYS) this.refill();
    return this.block[this.taken++];
  }

  /** In tight passes, so that the cache misses of many keys overlap, and the sender does not pay for them one by one. */
  private refill(): void {
    const { ranks, names, block } = this;
    for (let at = 0; at < BLOCK_KEYS; at++) ranks[at] = this.draw();
    for (let at = 0; at < BLOCK_KEYS; at++) {
      const name = ranks[at] < names.length ? names[ranks[at]] : this.nameOf(ranks[at]);
      // Looking at its type is what fetches the string itself.
      block[at] = typeof name === 'string' ? name : keyText(name);
    }
    this.taken = 0;
  }
}

function rankDraw({ traffic, keys, skew, seed }: Traffic): () => number {
  const random = new Random(seed);
  if (traffic === 'zipf') return zipf(keys, skew!, random);
  if (traffic === 'uniform' || keys === 1) return () => random.below(keys);
  return () => (random.chance(skew!) ? 0 : 1 + random.below(keys - 1));
}
