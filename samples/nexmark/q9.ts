/** Winning bids: each auction with its highest bid. Among equals the earliest wins, and then the lowest bidder. */
import type { Bid, Query } from './events.js';
import { winningBids } from './winning-bids.js';

const beats = (bid: Bid, best: Bid): boolean =>
  (bid.price - best.price || best.dateTime - bid.dateTime || best.bidder - bid.bidder) > 0;

export const q9: Query = ({ auctions, bids }, rows) => {
  const { routes, winners } = winningBids(auctions, bids, beats);
  const table = winners.map(({ auction, bid }) => ({
    id: auction.id,
    itemName: auction.itemName,
    description: auction.description,
    initialBid: auction.initialBid,
    reserve: auction.reserve,
    dateTime: auction.dateTime,
    expires: auction.expires,
    seller: auction.seller,
    category: auction.category,
    extra: auction.extra,
    auction: bid.auction,
    bidder: bid.bidder,
    price: bid.price,
    bid_dateTime: bid.dateTime,
    bid_extra: bid.extra,
  }));
  return [...routes, table.into(rows)];
};
