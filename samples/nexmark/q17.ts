/** Auction statistics: each auction's bids by day, kept up to date. A row replaces the last of its auction and day. */
import { aggregates, from, tumblingWindow } from 'keyloom';
import type { Bid, Query } from './events.js';

type Price = Pick<Bid, 'auction' | 'price'>;

const days = tumblingWindow({
  name: 'days',
  size: '1d',
  earlyEvery: '1s',
  aggregate: aggregates.all({
    bids: aggregates.count<Price>(),
    low: aggregates.sum(({ price }: Price) => (price < 10_000 ? 1 : 0)),
    high: aggregates.sum(({ price }: Price) => (price >= 1_000_000 ? 1 : 0)),
    min: aggregates.min(({ price }: Price) => price),
    max: aggregates.max(({ price }: Price) => price),
    sum: aggregates.sum(({ price }: Price) => price),
  }),
});

export const q17: Query = ({ bids }, rows) => [
  bids
    .map(({ auction, price }) => ({ auction, price }))
    .keyBy((bid) => bid.auction)
    .to(days),
  ...[days.outputs.early, days.outputs.results].map((results) =>
    from(results)
      .map(({ key, start, value: { bids, low, high, min, max, sum } }) => ({
        auction: Number(key),
        day: dayAt(start),
        total_bids: bids,
        rank1_bids: low,
        rank2_bids: bids - low - high,
        rank3_bids: high,
        min_price: min,
        max_price: max,
        avg_price: Math.floor(sum / bids),
        sum_price: sum,
      }))
      .into(rows),
  ),
];

let latest = { start: NaN, day: '' };

/** Formatting a date costs more than all the rest of a row, and most rows are of the same day. */
function dayAt(start: number): string {
  if (start !== latest.start) latest = { start, day: new Date(start).toISOString().slice(0, 10) };
  return latest.day;
}
