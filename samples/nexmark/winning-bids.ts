/** Finds the best bid that each auction got while it was open. Queries 4 and 9 share it. */
import { defineActor, type Flow, from, listState, output, type Route, valueState } from 'keyloom';
import type { Auction, Bid } from './events.js';

type Lot = Pick<Auction, 'id' | 'dateTime' | 'expires'>;
type Offer = Pick<Bid, 'auction' | 'dateTime'>;

/** A winner comes out once the watermark has passed the end of its auction. */
export function winningBids<A extends Lot, B extends Offer>(
  auctions: Flow<A>,
  bids: Flow<B>,
  beats: (bid: B, best: B) => boolean,
): { routes: Route[]; winners: Flow<{ auction: A; bid: B }> } {
  const leads = (bid: B, { dateTime, expires }: A, best: B | undefined): boolean =>
    bid.dateTime >= dateTime && bid.dateTime <= expires && (!best || beats(bid, best));

  const lot = defineActor({
    name: 'lot',
    // Bids wait if they arrive before their auction, as those of another split may.
    state: { auction: valueState<A>(), best: valueState<B>(), waiting: listState<B>() },
    outputs: { winners: output<{ auction: A; bid: B }>() },

    commands: {
      open(auction: A, { state, timers }) {
        let best: B | undefined;
        for (const bid of state.waiting.get()) if (leads(bid, auction, best)) best = bid;
        state.waiting.clear();
        state.auction.update(auction);
        state.best.update(best);
        timers.registerEventTime(auction.expires);
      },

      bid(bid: B, { state, timers }) {
        const auction = state.auction.value();
        if (!auction) {
          if (state.waiting.size() === 0) timers.registerEventTime(bid.dateTime);
          state.waiting.add(bid);
        } else if (leads(bid, auction, state.best.value())) state.best.update(bid);
      },
    },

    onTimer({ timestamp }, { state, timers, out }) {
      const auction = state.auction.value();
      if (!auction) {
        // An auction that is yet to come opens after this time.
        const later = state.waiting.get().filter((bid) => bid.dateTime > timestamp);
        state.waiting.update(later);
        if (later.length > 0) timers.registerEventTime(later.reduce((last, bid) => Math.max(last, bid.dateTime), 0));
      } else if (timestamp === auction.expires) {
        const bid = state.best.value();
        if (bid) out.winners.emit({ auction, bid });
        state.auction.clear();
        state.best.clear();
      }
    },
  });

  return {
    routes: [
      auctions.keyBy((auction) => auction.id).to(lot.commands.open),
      bids.keyBy((bid) => bid.auction).to(lot.commands.bid),
    ],
    winners: from(lot.outputs.winners),
  };
}
