/**
 * The actors of the order service. An order reserves its stock with an ask, and is charged in a step. So after any crash,
 * each item is either in stock or in one order, and an order is paid exactly if the provider has charged for it.
 */
import { type ContextOf, defineActor, defineApp, valueState } from 'keyloom';
import { charge } from './provider.js';

const CENTS_EACH = 250;

export interface Wish {
  sku: string;
  count: number;
}

export interface Order extends Wish {
  cents: number;
  /** Only an unpaid order changes. It and a paid one hold their items. */
  status: 'sold-out' | 'unpaid' | 'paid' | 'declined' | 'expired';
  receipt?: string;
}

export const stock = defineActor({
  name: 'stock',
  state: { count: valueState({ default: 0 }) },
  commands: {
    add(count: number, { state }) {
      state.count.update(state.count.value() + count);
      return state.count.value();
    },
    reserve(count: number, { state }) {
      if (state.count.value() < count) return false;
      state.count.update(state.count.value() - count);
      return true;
    },
    read: (_: void, { state }) => state.count.value(),
  },
});

export const order = defineActor({
  name: 'order',
  state: { order: valueState<Order>() },
  // An ask that timed out still reserves its items. The next attempt waits for its reply, and does not ask again.
  retry: { attempts: 10 },
  commands: {
    async place({ sku, count }: Wish, { state, ask, timers, now, args }): Promise<Order> {
      const earlier = state.order.value();
      if (earlier) return earlier;
      const isReserved = await ask(stock.commands.reserve, sku, count);
      const placed: Order = { sku, count, cents: count * CENTS_EACH, status: isReserved ? 'unpaid' : 'sold-out' };
      state.order.update(placed);
      if (isReserved) timers.registerProcessingTime(now + Number(args.holdMs), 'expiry');
      return placed;
    },

    async pay(_: void, context): Promise<Order | undefined> {
      const { key, state, step, timers, args } = context;
      const unpaid = state.order.value();
      if (unpaid?.status !== 'unpaid') return unpaid;
      // A call that failed may still have charged. So it never gives up, and the expiry waits behind this turn.
      const { receipt } = await step(
        'charge',
        ({ id, signal }) => charge(String(args.provider), { order: key, cents: unpaid.cents }, id, signal),
        { timeout: '5s', retry: { attempts: Number.MAX_SAFE_INTEGER, delay: 50, maxDelay: '30s' } },
      );
      timers.cancel('expiry');
      if (receipt === undefined) giveUp(context, 'declined');
      else state.order.update({ ...unpaid, status: 'paid', receipt });
      return state.order.value();
    },

    read: (_: void, { state }) => state.order.value(),
  },
  onTimer: (_timer, context): void => giveUp(context, 'expired'),
});

/** The write and the send belong to one turn, so no crash can keep one without the other. */
function giveUp({ state, send }: ContextOf<typeof order>, status: 'declined' | 'expired'): void {
  const unpaid = state.order.value()!;
  state.order.update({ ...unpaid, status });
  send(stock.commands.add, unpaid.sku, unpaid.count);
}

export default defineApp(import.meta.url, { actors: [stock, order] });
