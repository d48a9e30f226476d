/** A small stand-in for Nexmark's generator. The same seed gives the same events, in the order of their times. */
import type { Event } from './events.js';

const PLACES = [
  ['Portland', 'OR'],
  ['Boise', 'ID'],
  ['Phoenix', 'AZ'],
];

/** Of 50 events, 1 is a person, 3 are auctions and the rest are bids. There are few prices, so some bids tie. */
export function madeUpEvents(count: number, seed = 1): Event[] {
  const below = (limit: number): number => (seed = (seed * 48_271) % 0x7fffffff) % limit;
  const price = (): number => 10 ** (3 + below(4)) * (1 + below(3));
  let dateTime = Date.parse('2015-07-15T23:59:00Z');
  let [lastPerson, lastAuction] = [1000, 1100];

  return Array.from({ length: count }, (_, index): Event => {
    dateTime += 50 * below(3);
    const extra = `event ${index}`;
    // An id may be one that is yet to come.
    const someone = lastPerson + 2 - below(8);
    if (index % 50 === 0) {
      const id = ++lastPerson;
      const [city, state] = PLACES[below(PLACES.length)];
      const contact = { name: `Person ${id}`, emailAddress: `${id}@example.com`, creditCard: '0000 0000 0000 0000' };
      return { dateTime, person: { id, ...contact, city, state, dateTime, extra } };
    }
    if (index % 50 <= 3) {
      const id = ++lastAuction;
      const item = { itemName: `Item ${id}`, description: 'As new', initialBid: price(), reserve: price() };
      const terms = { dateTime, expires: dateTime + 50 * below(200), seller: someone, category: 10 + below(3) };
      return { dateTime, auction: { id, ...item, ...terms, extra } };
    }
    const auction = lastAuction + 3 - below(12);
    return { dateTime, bid: { auction, bidder: someone - below(20), price: price(), dateTime, extra } };
  });
}
