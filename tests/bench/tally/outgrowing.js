// The tally's events for state that outgrows a cache. No event is sent twice, as a cache would remember its key.
import { eventFor, makeEvents } from './workload.js';

/** `warm` has one event for every key, and then a quarter as many random ones as `timed`, to stir the store. */
export function makeOutgrowingEvents({ keys, count }) {
  const random = makeEvents(keys, { count: count + count / 4 });
  const filling = Array.from({ length: keys }, (_, number) => eventFor(number));
  return { warm: filling.concat(random.slice(count)), timed: random.slice(0, count) };
}
