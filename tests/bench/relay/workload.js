// Tokens that hop from key to random key, how they are timed, and the check of every key's visits.
import assert from 'node:assert/strict';
import { keyOf, numberOf, timePasses } from '../tally/workload.js';

/** A token's route follows from its seed, so it does not depend on timing. */
export function nextSeed(seed) {
  return (Math.imul(seed, 1_103_515_245) + 12_345) & 0x3fffffff;
}

export function stopOf(seed, keys) {
  return Math.floor((seed / 2 ** 30) * keys);
}

/**
 * `launch(key, token)` sends a token `{ seed, hopsLeft }` to its first key, and `settle` resolves when all have come
 * to rest. `visits` yields `[key, count]`.
 */
export async function timeRelay({ keys, tokens, hops }, { launch, settle, visits }) {
  const seeds = Array.from({ length: tokens }, (_, token) => Math.imul(token, 0x9e3779b1) >>> 2);
  const { rate, passes } = await timePasses({
    async pass() {
      for (const seed of seeds) launch(keyOf(stopOf(seed, keys)), { seed, hopsLeft: hops - 1 });
      await settle();
    },
    count: tokens * hops,
  });

  const expected = new Uint32Array(keys);
  for (let seed of seeds) {
    for (let hop = 0; hop < hops; hop++, seed = nextSeed(seed)) expected[stopOf(seed, keys)] += passes;
  }
  const counted = new Uint32Array(keys);
  for await (const [key, count] of visits()) counted[numberOf(key)] += count;
  assert.deepEqual(counted, expected);
  return { rate };
}
