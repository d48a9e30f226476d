// An app to seed.
import * as keyloom from 'keyloom';

export class Money {}

export const account = keyloom.defineActor({
  name: 'account',
  state: {
    balance: keyloom.valueState({ version: 2, migrate: (euros) => 100 * euros }),
    orders: keyloom.listState({ ttl: '1h' }),
    cart: keyloom.mapState(),
    rates: keyloom.broadcastState(),
  },
  receive: (_message, { state, timers }) => ({ euro: state.rates.get('euro'), timers: timers.list() }),
  onTimer() {},
  onBroadcast() {},
});

export const counter = keyloom.defineActor({ name: 'counter', state: { count: keyloom.valueState() }, receive() {} });

export default keyloom.defineApp(import.meta.url, { actors: [account, counter], classes: { Money } });
