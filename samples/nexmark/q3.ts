/** Local item suggestion: who sells in category 10 from Oregon, Idaho or California, and in which auctions. */
import { from, join } from 'keyloom';
import type { Auction, Person, Query } from './events.js';

const sellers = join<Pick<Person, 'id' | 'name' | 'city' | 'state'>, Pick<Auction, 'id' | 'seller'>>({
  name: 'sellers',
});

export const q3: Query = ({ persons, auctions }, rows) => [
  persons
    .filter(({ state }) => state === 'OR' || state === 'ID' || state === 'CA')
    .map(({ id, name, city, state }) => ({ id, name, city, state }))
    .keyBy((person) => person.id)
    .to(sellers.commands.left),
  auctions
    .filter((auction) => auction.category === 10)
    .map(({ id, seller }) => ({ id, seller }))
    .keyBy((auction) => auction.seller)
    .to(sellers.commands.right),
  from(sellers.outputs.pairs)
    .map(({ left: { name, city, state }, right: { id } }) => ({ name, city, state, id }))
    .into(rows),
];
