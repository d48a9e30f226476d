/** The three streams of Nexmark's auction site, as Apache Beam's generator makes them. Times are epoch milliseconds. */
import type { Flow, Route, Sink } from 'keyloom';

export interface Person {
  id: number;
  name: string;
  emailAddress: string;
  creditCard: string;
  city: string;
  state: string;
  dateTime: number;
  extra: string;
}

export interface Auction {
  id: number;
  itemName: string;
  description: string;
  initialBid: number;
  reserve: number;
  dateTime: number;
  expires: number;
  seller: number;
  category: number;
  extra: string;
}

export interface Bid {
  auction: number;
  bidder: number;
  price: number;
  dateTime: number;
  extra: string;
}

/** It holds one of the three. */
export interface Event {
  dateTime: number;
  person?: Person;
  auction?: Auction;
  bid?: Bid;
}

export interface Streams {
  persons: Flow<Person>;
  auctions: Flow<Auction>;
  bids: Flow<Bid>;
}

/** A query leads the streams to a sink for its rows. */
export type Query = (streams: Streams, rows: Sink<object>) => Route[];

export function streamsOf(events: Flow<Event>): Streams {
  const timed = events.eventTime((event) => event.dateTime, { outOfOrder: '4s' });
  return {
    persons: timed.map((event) => event.person).filter((person) => person !== undefined),
    auctions: timed.map((event) => event.auction).filter((auction) => auction !== undefined),
    bids: timed.map((event) => event.bid).filter((bid) => bid !== undefined),
  };
}
