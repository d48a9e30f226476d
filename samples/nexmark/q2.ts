/** Selection: the bids on every 123rd auction. */
import type { Query } from './events.js';

export const q2: Query = ({ bids }, rows) => [
  bids
    .filter((bid) => bid.auction % 123 === 0)
    .map(({ auction, price }) => ({ auction, price }))
    .into(rows),
];
