/** Nexmark's queries as plain loops over whole arrays, written from their SQL. Updating queries give their final tables. */
import type { Auction, Bid, Person } from '../../samples/nexmark/events.js';

type Tables = { persons: Person[]; auctions: Auction[]; bids: Bid[] };

const startOf = (at: number, size: number) => at - (at % size);
const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
const pricesOf = (bids: Bid[]) => bids.map((bid) => bid.price);

function groups<T>(items: T[], keyOf: (item: T) => unknown): T[][] {
  const byKey = new Map<unknown, T[]>();
  for (const item of items) byKey.set(keyOf(item), [...(byKey.get(keyOf(item)) ?? []), item]);
  return [...byKey.values()];
}

function winners({ auctions, bids }: Tables) {
  return auctions.flatMap((auction) =>
    bids
      .filter((b) => b.auction === auction.id && b.dateTime >= auction.dateTime && b.dateTime <= auction.expires)
      .sort((a, b) => b.price - a.price || a.dateTime - b.dateTime || a.bidder - b.bidder)
      .slice(0, 1)
      .map((bid) => ({ auction, bid })),
  );
}

export const loops: Record<string, (tables: Tables) => object[]> = {
  q2: ({ bids }) => bids.filter((bid) => bid.auction % 123 === 0).map(({ auction, price }) => ({ auction, price })),

  q3: ({ persons, auctions }) =>
    auctions.flatMap(({ id, seller, category }) =>
      persons
        .filter((person) => person.id === seller && category === 10 && ['OR', 'ID', 'CA'].includes(person.state))
        .map(({ name, city, state }) => ({ name, city, state, id })),
    ),

  q4: (tables) =>
    groups(winners(tables), ({ auction }) => auction.category).map((sales) => ({
      id: sales[0].auction.category,
      final: Math.floor(sum(sales.map(({ bid }) => bid.price)) / sales.length),
    })),

  q5({ bids }) {
    const rows = [];
    for (let start = startOf(bids[0].dateTime, 2000) - 8000; start <= bids.at(-1)!.dateTime; start += 2000) {
      const inside = bids.filter(({ dateTime }) => dateTime >= start && dateTime < start + 10_000);
      const counts = groups(inside, (bid) => bid.auction).map((of) => ({ auction: of[0].auction, num: of.length }));
      rows.push(...counts.filter(({ num }) => counts.every((other) => num >= other.num)));
    }
    return rows;
  },

  q7: ({ bids }) =>
    groups(bids, (bid) => startOf(bid.dateTime, 10_000)).flatMap((inside) =>
      inside.filter((bid) => bid.price === Math.max(...pricesOf(inside))),
    ),

  q8: ({ persons, auctions }) =>
    persons
      .map(({ id, name, dateTime }) => ({ id, name, stime: startOf(dateTime, 10_000) }))
      .filter(({ id, stime }) => auctions.some((a) => a.seller === id && startOf(a.dateTime, 10_000) === stime)),

  q9: (tables) =>
    winners(tables).map(({ auction, bid: { dateTime, extra, ...bid } }) => ({
      ...auction,
      ...bid,
      bid_dateTime: dateTime,
      bid_extra: extra,
    })),

  q11: ({ bids }) =>
    groups(bids, (bid) => bid.bidder).flatMap((own) => {
      const sessions = [];
      for (const { bidder, dateTime } of own) {
        if (!(dateTime <= sessions.at(-1)?.endtime)) sessions.push({ bidder, bid_count: 0, starttime: dateTime });
        sessions.at(-1).bid_count++;
        sessions.at(-1).endtime = dateTime + 10_000;
      }
      return sessions;
    }),

  q17: ({ bids }) =>
    groups(bids, (bid) => `${bid.auction} ${startOf(bid.dateTime, 86_400_000)}`).map((own) => {
      const prices = pricesOf(own);
      return {
        auction: own[0].auction,
        day: new Date(own[0].dateTime).toISOString().split('T')[0],
        total_bids: prices.length,
        rank1_bids: prices.filter((price) => price < 10_000).length,
        rank2_bids: prices.filter((price) => price >= 10_000 && price < 1_000_000).length,
        rank3_bids: prices.filter((price) => price >= 1_000_000).length,
        min_price: Math.min(...prices),
        max_price: Math.max(...prices),
        avg_price: Math.floor(sum(prices) / prices.length),
        sum_price: sum(prices),
      };
    }),

  q20: ({ auctions, bids }) =>
    bids.flatMap(({ dateTime, extra, ...bid }) =>
      auctions
        .filter(({ id, category }) => id === bid.auction && category === 10)
        .map(({ id: _, dateTime: auction_dateTime, extra: auction_extra, ...auction }) => ({
          ...bid,
          bid_dateTime: dateTime,
          bid_extra: extra,
          ...auction,
          auction_dateTime,
          auction_extra,
        })),
    ),
};
