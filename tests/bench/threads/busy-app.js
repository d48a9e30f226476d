// The tally of a number that takes some tens of microseconds to work out.
import { defineActor, defineApp, valueState } from 'keyloom';

const ROUNDS = 10_000;

export function score(amount) {
  let hash = amount;
  for (let round = 0; round < ROUNDS; round++) hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + round;
  return hash & 0xffff;
}

export const scorer = defineActor({
  name: 'scorer',
  state: { count: valueState({ default: 0 }), sum: valueState({ default: 0 }) },
  receive(event, { state }) {
    state.count.update(state.count.value() + 1);
    state.sum.update(state.sum.value() + score(event.amount));
  },
});

export default defineApp(import.meta.url, { actors: [scorer] });
