/** Highest bid: the bids with the highest price of each 10 seconds. */
import { from, tumblingWindow } from 'keyloom';
import type { Bid, Query } from './events.js';
import { highest } from './highest.js';

const dearest = tumblingWindow({ name: 'dearest', size: '10s', aggregate: highest((bid: Bid) => bid.price) });

export const q7: Query = ({ bids }, rows) => [
  bids.keyBy(() => 'all').to(dearest),
  from(dearest.outputs.results)
    .flatMap((window) => window.value)
    .map(({ auction, price, bidder, dateTime, extra }) => ({ auction, price, bidder, dateTime, extra }))
    .into(rows),
];
