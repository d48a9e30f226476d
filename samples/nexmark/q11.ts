/** User sessions: how many bids each bidder made in each burst, which ends after 10 seconds without one. */
import { aggregates, from, sessionWindow } from 'keyloom';
import type { Query } from './events.js';

const sessions = sessionWindow({ name: 'sessions', gap: '10s', aggregate: aggregates.count<number>() });

export const q11: Query = ({ bids }, rows) => [
  bids
    .map((bid) => bid.bidder)
    .keyBy((bidder) => bidder)
    .to(sessions),
  from(sessions.outputs.results)
    .map(({ key, value, start, end }) => ({ bidder: Number(key), bid_count: value, starttime: start, endtime: end }))
    .into(rows),
];
