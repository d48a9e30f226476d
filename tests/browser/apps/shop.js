// A made-up shop with live traffic, which has something for every panel of the dashboard.
import { setTimeout } from 'node:timers/promises';
import {
  defineActor,
  defineApp,
  defineSink,
  defineSource,
  from,
  listState,
  mapState,
  output,
  tumblingWindow,
  valueState,
} from 'keyloom';

const PRODUCTS = ['kettle', 'teapot', 'grinder', 'scales', 'filter', 'mug'];
/** From 1 to `size`, with the low numbers far more often. */
const skewed = (size) => Math.floor((size + 1) ** (Math.random() ** 1.3));

function traffic(name, perSecond, make) {
  return defineSource({
    name,
    splits: () => ['live'],
    async *read(_split, _position, { signal }) {
      for (let last = Date.now(); ;) {
        await setTimeout(20, undefined, { signal });
        const now = Date.now();
        const swell = 1 + 0.25 * Math.sin(now / 2300) + 0.12 * Math.sin(now / 700);
        const length = Math.round((Math.min(200, now - last) / 1000) * perSecond * swell);
        yield { records: Array.from({ length }, () => make(now)), position: (last = now) };
      }
    },
  });
}

const clicks = traffic('clicks', 40_000, (at) => ({
  at,
  user: `user-${skewed(50_000)}`,
  product: PRODUCTS[skewed(PRODUCTS.length) - 1],
}));
let paid = 0;
const payments = traffic('payments', 2500, (at) => ({
  at,
  card: `card-${skewed(9000)}`,
  cents: ++paid % 15_000 === 1 ? -1 : 100 * skewed(900),
}));

const stock = defineActor({
  name: 'stock',
  state: { reserved: valueState({ default: 0 }) },
  receive: (items, { state }) => state.reserved.update(state.reserved.value() + items),
});

const cart = defineActor({
  name: 'cart',
  state: { clicks: valueState({ default: 0 }), lastSeen: valueState(), items: mapState() },
  outputs: { orders: output() },
  receive({ at, product }, { state, out, send, timers, metrics }) {
    if (state.clicks.value() === 0) timers.registerEventTime(at + 1_800_000);
    state.clicks.update(state.clicks.value() + 1);
    state.lastSeen.update(new Date(at));
    if (Math.random() > 0.1) return;
    if (state.clicks.value() % 50 === 0) state.items.clear();
    state.items.put(product, (state.items.get(product) ?? 0) + 1);
    metrics.counter('orders').inc();
    out.orders.emit({ product });
    send(stock, product, 1);
  },
  onTimer: (_timer, { state }) => state.items.clear(),
});

const fraud = defineActor({
  name: 'fraud-check',
  state: { recent: listState({ maxLength: 5 }) },
  outputs: { alerts: output() },
  receive({ cents }, { key, state, out }) {
    if (cents < 0) throw new RangeError('A payment cannot be negative');
    state.recent.add(cents);
    if (cents > 80_000) out.alerts.emit({ card: key, cents });
  },
});

const sales = tumblingWindow({
  name: 'sales-per-second',
  size: '1s',
  aggregate: { createAccumulator: () => 0, add: (_order, count) => count + 1, getResult: (count) => count },
});
const sink = (name) => defineSink({ name, open: () => ({ write() {} }) });

export default defineApp(import.meta.url, {
  actors: [stock],
  flows: [
    from(clicks)
      .eventTime(({ at }) => at, { outOfOrder: '2s' })
      .keyBy(({ user }) => user)
      .to(cart),
    from(payments)
      .eventTime(({ at }) => at)
      .keyBy(({ card }) => card)
      .to(fraud),
    from(cart.outputs.orders)
      .keyBy(({ product }) => product)
      .to(sales),
    from(sales.outputs.results).into(sink('warehouse')),
    from(fraud.outputs.alerts).into(sink('review-queue')),
  ],
});
