// The events of the jobs. Each follows from its index, so that the splits and the plain loop make the same ones.
import { FIRST_AT, keyOf } from '../tally/workload.js';

export const SPLITS = 2;
/** The splits take turns, this many events at a time. */
export const BATCH_EVENTS = 1000;

/**
 * Events are a millisecond apart, and each has a string of its own, as it would have coming from a parser. If results
 * depend on the order of a key's events, `isPartitioned` keeps each key in one split.
 */
export function eventAt(index, keys, isPartitioned) {
  const random = scatter(index);
  const split = Math.floor(index / BATCH_EVENTS) % SPLITS;
  const number = isPartitioned ? (random % (keys / SPLITS)) * SPLITS + split : random % keys;
  return { user: keyOf(number), item: random % 4999, amount: 1 + (random % 997), at: FIRST_AT + index };
}

function scatter(index) {
  const first = Math.imul(index ^ (index >>> 16), 0x7feb352d);
  const second = Math.imul(first ^ (first >>> 15), 0x846ca68b);
  return (second ^ (second >>> 16)) >>> 2;
}
