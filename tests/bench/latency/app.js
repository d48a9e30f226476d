// The tally, which also notes how long after its due time one event in a hundred is handled.
import { defineActor, defineApp, valueState } from 'keyloom';

/** Amounts are random from 1 to 1,000. Reading the clock in every turn would lower the top rate, and so the load. */
export const isSampled = (event) => event.amount <= 10;

/** In ms, and the same on all threads. */
export function sharedClock() {
  const [seconds, ns] = process.hrtime();
  return 1000 * seconds + ns / 1e6;
}

const delays = [];

export const timedTally = defineActor({
  name: 'timed-tally',
  state: { count: valueState({ default: 0 }), sum: valueState({ default: 0 }) },
  receive(event, { state }) {
    state.count.update(state.count.value() + 1);
    state.sum.update(state.sum.value() + event.amount);
    if (isSampled(event)) delays.push(sharedClock() - event.at);
  },
});

export const takeDelays = defineActor({ name: 'take-delays', receive: () => Float64Array.from(delays.splice(0)) });

export default defineApp(import.meta.url, { actors: [timedTally, takeDelays] });
