// The jobs on Keyloom. Each takes the flow of events and a sink, and gives its flows.
import { aggregates, defineActor, from, output, slidingWindow, tumblingWindow, valueState } from 'keyloom';

const byUser = ({ user }) => user;
const timed = (events) => events.eventTime(({ at }) => at).keyBy(byUser);
const sumOfAmounts = aggregates.sum(({ amount }) => amount);

export const flows = {
  fewKeys(events, sink) {
    const sums = tumblingWindow({ name: 'sums', size: '1m', aggregate: sumOfAmounts });
    return [timed(events).to(sums), from(sums.outputs.results).into(sink)];
  },

  sliding(events, sink) {
    const sums = slidingWindow({ name: 'sums', size: '30m', slide: '1m', aggregate: sumOfAmounts });
    return [timed(events).to(sums), from(sums.outputs.results).into(sink)];
  },

  stages(events, sink) {
    const visits = defineActor({
      name: 'visits',
      state: { visits: valueState({ default: 0 }) },
      outputs: { numbered: output() },
      receive({ user, amount }, { state, out }) {
        const visit = state.visits.value() + 1;
        state.visits.update(visit);
        out.numbered.emit({ user, amount, visit });
      },
    });
    const changes = defineActor({
      name: 'changes',
      state: { last: valueState({ default: 0 }) },
      outputs: { scored: output() },
      receive({ user, amount, visit }, { state, out }) {
        out.scored.emit({ user, amount: Math.abs(amount - state.last.value()) + (visit % 10) });
        state.last.update(amount);
      },
    });
    const sums = tumblingWindow({ name: 'sums', size: '15m', aggregate: sumOfAmounts });
    return [
      timed(events).to(visits),
      from(visits.outputs.numbered).keyBy(byUser).to(changes),
      from(changes.outputs.scored).keyBy(byUser).to(sums),
      from(sums.outputs.results).into(sink),
    ];
  },

  carts(events, sink) {
    const carts = defineActor({
      name: 'carts',
      state: { cart: valueState() },
      outputs: { full: output() },
      receive({ user, item, amount }, { state, out }) {
        const cart = state.cart.value() ?? { total: 0, items: [] };
        cart.items.push({ item, amount });
        cart.total += amount;
        if (cart.items.length < 5) return state.cart.update(cart);
        out.full.emit({ key: user, cart });
        state.cart.clear();
      },
    });
    return [events.keyBy(byUser).to(carts), from(carts.outputs.full).into(sink)];
  },
};
