/**
 * A load test that is bound by messaging. A turn only counts and sums, so the cost is in getting messages to it, and
 * more threads help only until the one sender is the limit.
 *
 *     npm run keyloom -- load samples/load/messaging.ts
 */
import { defineActor, defineApp, valueState } from 'keyloom';
import { defineScenario } from 'keyloom/load';

export interface Purchase {
  user: string;
  cents: number;
}

export const tally = defineActor({
  name: 'tally',
  state: { count: valueState({ default: 0 }), cents: valueState({ default: 0 }) },

  receive(purchase: Purchase, { state }) {
    state.count.update(state.count.value() + 1);
    state.cents.update(state.cents.value() + purchase.cents);
  },
});

const app = defineApp(import.meta.url, { actors: [tally] });
export default app;

export const scenario = defineScenario({
  name: 'Purchases, counted by user',
  app,
  to: tally,
  keys: 100_000,
  key: (rank) => `user-${rank}`,
  message: (user, index) => ({ user, cents: 100 + (index % 900) }),
  threads: [1, 2],
});
