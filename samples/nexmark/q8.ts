/** Monitor new users: the people who opened an auction in the same 10 seconds in which they signed up. */
import { from, tumblingWindow } from 'keyloom';
import type { Query } from './events.js';

/** What is known of a person. The name is null unless they signed up in this window. */
type Seen = { id: number; name: string | null; sells: boolean };

const both = (a: Seen, b: Seen): Seen => ({ id: a.id || b.id, name: a.name ?? b.name, sells: a.sells || b.sells });

const people = tumblingWindow({
  name: 'people',
  size: '10s',
  aggregate: {
    createAccumulator: (): Seen => ({ id: 0, name: null, sells: false }),
    add: both,
    merge: both,
    getResult: (seen) => seen,
    anyOrder: true,
  },
});

export const q8: Query = ({ persons, auctions }, rows) => [
  persons
    .map(({ id, name }): Seen => ({ id, name, sells: false }))
    .keyBy((seen) => seen.id)
    .to(people),
  auctions
    .map(({ seller }): Seen => ({ id: seller, name: null, sells: true }))
    .keyBy((seen) => seen.id)
    .to(people),
  from(people.outputs.results)
    .filter(({ value }) => value.name !== null && value.sells)
    .map(({ start, value: { id, name } }) => ({ id, name, stime: start }))
    .into(rows),
];
