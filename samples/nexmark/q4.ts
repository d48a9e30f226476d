/** Average price for a category: the mean of its winning bids, rounded down. A row replaces the last of its `id`. */
import { aggregates, aggregatingState, defineActor, from, output } from 'keyloom';
import type { Query } from './events.js';
import { winningBids } from './winning-bids.js';

type Sale = { category: number; price: number };

const category = defineActor({
  name: 'category',
  state: { mean: aggregatingState(aggregates.mean((price: number) => price)) },
  outputs: { means: output<{ id: number; final: number }>() },

  receive({ category, price }: Sale, { state, out }) {
    state.mean.add(price);
    out.means.emit({ id: category, final: Math.floor(state.mean.get()!) });
  },
});

export const q4: Query = ({ auctions, bids }, rows) => {
  const { routes, winners } = winningBids(
    auctions.map(({ id, dateTime, expires, category }) => ({ id, dateTime, expires, category })),
    bids.map(({ auction, price, dateTime }) => ({ auction, price, dateTime })),
    (bid, best) => bid.price > best.price,
  );
  return [
    ...routes,
    winners
      .map(({ auction, bid }) => ({ category: auction.category, price: bid.price }))
      .keyBy((sale) => sale.category)
      .to(category),
    from(category.outputs.means).into(rows),
  ];
};
