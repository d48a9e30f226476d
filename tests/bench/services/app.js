// An async account that gets each amount from its message, from an ask or from a step. And the tally as a command.
import { defineActor, defineApp, valueState } from 'keyloom';

const prices = defineActor({ name: 'prices', receive: ({ amount }) => amount });

function deposit(amount, { balance }) {
  balance.update(balance.value() + amount);
  return balance.value();
}

export const account = defineActor({
  name: 'account',
  concurrency: 1000,
  state: { balance: valueState({ default: 0 }) },
  commands: {
    add: async ({ amount }, { state }) => deposit(amount, state),
    ask: async (order, { ask, key, state }) => deposit(await ask(prices, key, order), state),
    step: async ({ amount }, { step, state }) => deposit(await step('charge', () => amount), state),
  },
});

export const tally = defineActor({
  name: 'tally',
  state: { count: valueState({ default: 0 }), sum: valueState({ default: 0 }) },
  commands: {
    reset: (_, { clear }) => clear(),
    count(event, { state }) {
      state.count.update(state.count.value() + 1);
      state.sum.update(state.sum.value() + event.amount);
    },
  },
});

export default defineApp(import.meta.url, ({ only }) => ({ actors: only === 'tally' ? [tally] : [account, prices] }));
