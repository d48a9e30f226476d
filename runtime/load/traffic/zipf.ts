/** Draws ranks by Zipf's law, in constant time and in memory that does not grow with the keys. */
import type { Random } from '../../testing/random.js';

/** Their table fits a core's cache. Past them, the law's steps differ from its smooth curve by under one in ten million. */
const HEAD_RANKS = 16_384;

/** Rank `r`, counted from 0, comes in proportion to `(r + 1) ** -exponent`. */
export function zipf(keys: number, exponent: number, random: Random): () => number {
  const head = Math.min(keys, HEAD_RANKS);
  // The area under x ** -exponent and its inverse, in a form that stays exact as the exponent nears 1.
  const power = 1 - exponent;
  const start = head + 0.5;
  const span = Math.log((keys + 0.5) / start);
  const area = power === 0 ? span : Math.expm1(power * span) / power;
  const tailRank = (share: number): number => {
    const x = start * Math.exp(power === 0 ? share * area : Math.log1p(power * share * area) / power);
    return Math.min(keys - 1, Math.floor(x - 0.5));
  };

  const weights = Array.from({ length: head }, (_, rank) => (rank + 1) ** -exponent);
  const { keeps, aliases } = aliasTable([...weights, area * start ** power]);
  return () => {
    const column = random.below(head + 1);
    const rank = random.next() < keeps[column] ? column : aliases[column];
    return rank < head ? rank : tailRank(random.next());
  };
}

/** Walker's method: columns of equal height, each of which holds its own outcome up to `keeps`, and one other above. */
function aliasTable(weights: readonly number[]): { keeps: Float64Array; aliases: Int32Array } {
  const mean = weights.reduce((sum, weight) => sum + weight, 0) / weights.length;
  const keeps = Float64Array.from(weights, (weight) => weight / mean);
  const aliases = Int32Array.from(weights.keys());
  const short = [...weights.keys()].filter((column) => keeps[column] < 1);
  const tall = [...weights.keys()].filter((column) => keeps[column] >= 1);
  while (short.length > 0 && tall.length > 0) {
    const filled = short.pop()!;
    const giver = (aliases[filled] = tall.at(-1)!);
    keeps[giver] -= 1 - keeps[filled];
    if (keeps[giver] < 1) short.push(tall.pop()!);
  }
  return { keeps, aliases };
}
