/** Expand bid with auction: each bid on an auction of category 10, with all that is known of that auction. */
import { from, join } from 'keyloom';
import type { Auction, Bid, Query } from './events.js';

// The query sets no bound in time, so every bid is kept for good. A real app would give `within`.
const expanded = join<Bid, Auction>({ name: 'expanded' });

export const q20: Query = ({ auctions, bids }, rows) => [
  bids.keyBy((bid) => bid.auction).to(expanded.commands.left),
  auctions
    .filter((auction) => auction.category === 10)
    .keyBy((auction) => auction.id)
    .to(expanded.commands.right),
  from(expanded.outputs.pairs)
    .map(({ left: bid, right: auction }) => ({
      auction: bid.auction,
      bidder: bid.bidder,
      price: bid.price,
      bid_dateTime: bid.dateTime,
      bid_extra: bid.extra,
      itemName: auction.itemName,
      description: auction.description,
      initialBid: auction.initialBid,
      reserve: auction.reserve,
      auction_dateTime: auction.dateTime,
      expires: auction.expires,
      seller: auction.seller,
      category: auction.category,
      auction_extra: auction.extra,
    }))
    .into(rows),
];
