/** Hot items: every 2 seconds, the auctions with the most bids in the last 10. */
import { aggregates, from, slidingWindow, tumblingWindow, type WindowResult } from 'keyloom';
import type { Query } from './events.js';
import { highest } from './highest.js';

const counts = slidingWindow({ name: 'counts', size: '10s', slide: '2s', aggregate: aggregates.count<number>() });

// A count is stamped with the last instant of its window, so those of one window meet here.
const hottest = tumblingWindow({
  name: 'hottest',
  size: '2s',
  aggregate: highest((count: WindowResult<number>) => count.value),
});

export const q5: Query = ({ bids }, rows) => [
  bids
    .map((bid) => bid.auction)
    .keyBy((auction) => auction)
    .to(counts),
  from(counts.outputs.results)
    .keyBy(() => 'all')
    .to(hottest),
  from(hottest.outputs.results)
    .flatMap((window) => window.value)
    .map(({ key, value }) => ({ auction: Number(key), num: value }))
    .into(rows),
];
