// State of every size that LMDB tells apart, with timers. Args choose a variant of the app.
import { defineActor, defineApp, listState, mapState, valueState } from 'keyloom';

export const KEYS = 600;
const FAR_AHEAD = 8e12;

class Note {}

export const shelves = ({ name = 'shelves', renamedFrom, version, ttl, extra } = {}) =>
  defineActor({
    name,
    renamedFrom,
    state: {
      ...(extra && { added: valueState() }),
      count: valueState({ ...(version && { version: 2, migrate: (count) => count + 100 }), ...(ttl && { ttl }) }),
      items: listState(),
      entries: mapState(),
      note: valueState(),
    },
    receive({ number, round }, { state, timers }) {
      state.count.update((state.count.value() ?? 0) + 1);
      for (let item = 0; item < sizeOf(number); item++) {
        state.items.add(`${round}.${item}`);
        state.entries.put(item, round);
      }
      if (number % 7 === 0) timers.registerProcessingTime(FAR_AHEAD + round);
      if (number === -1) state.note.update(new Note());
    },
    onTimer() {},
  });

const sizeOf = (number) => (number % 100 === 0 ? 300 : number % 10 === 0 ? 60 : 1);

export function sendRound(system, round, actor = shelves()) {
  for (let number = 0; number < KEYS; number++) system.send(actor, number, { number, round });
}

/** What the keys hold after some rounds, by a plain loop. */
export function expectedAfter(rounds) {
  const upTo = (length) => [...Array(length).keys()];
  const stateOf = (number) => ({
    count: rounds,
    items: upTo(rounds).flatMap((round) => upTo(sizeOf(number)).map((item) => `${round}.${item}`)),
    entries: Object.fromEntries(upTo(sizeOf(number)).map((item) => [item, rounds - 1])),
  });
  return {
    keys: KEYS,
    timers: rounds * Math.ceil(KEYS / 7),
    state: Object.fromEntries(upTo(KEYS).map((number) => [String(number), stateOf(number)])),
  };
}

export default defineApp(import.meta.url, (args) => ({
  actors: [shelves(args)],
  classes: args.withoutClasses ? {} : { Note },
}));
