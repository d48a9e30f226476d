// An order service whose turns ask, make a step, and then fail or wait as `args.after` says.
import { randomUUID } from 'node:crypto';
import { defineActor, defineApp, listState, valueState } from 'keyloom';

export class Money {
  constructor(cents) {
    this.cents = cents;
  }
}

export const stock = defineActor({
  name: 'stock',
  state: { taken: valueState({ default: 0 }) },
  commands: { take: (count, { state }) => (state.taken.update(state.taken.value() + count), state.taken.value()) },
});

export const order = defineActor({
  name: 'order',
  state: { charges: listState() },
  async receive({ isRisky }, { ask, step, state, args }) {
    await ask(stock.commands.take, 'tea', 1);
    const charge = await step('charge', () => `${args.run} ${randomUUID()}`);
    if (isRisky && args.after === 'fails') throw new Error('The printer is jammed.');
    if (isRisky && args.after === 'undoes')
      await step('ship', () => Promise.reject(new Error('No van'))).finally(() => ask(stock.commands.take, 'tea', -1));
    if (isRisky && args.after === 'waits')
      await step('ship', () => Promise.reject(new Error('No van')), {
        retry: { attempts: 9, delay: '1h', maxDelay: '1h' },
      });
    state.charges.add(charge);
    return { charge, price: new Money(250) };
  },
});

export default defineApp(import.meta.url, { actors: [order, stock], classes: { Money } });
