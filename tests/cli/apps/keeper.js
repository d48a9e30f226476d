// An app with every kind of keyed state. A message lists calls: the name of a state or 'timers', a method, and arguments.
import { defineActor, defineApp, listState, mapState, reducingState, valueState } from 'keyloom';

export class Money {
  constructor(cents) {
    this.cents = cents;
  }
}

const definition = {
  state: {
    value: valueState(),
    kept: valueState({ ttl: '1000d' }),
    list: listState({ maxLength: 5 }),
    log: listState({ ttl: '1000d' }),
    map: mapState(),
    index: mapState({ ttl: '1000d' }),
    highest: reducingState(Math.max),
  },
  receive(calls, { state, timers }) {
    if (calls.throws) throw new Error(calls.throws);
    for (const [name, method, ...args] of calls) (state[name] ?? timers)[method](...args);
  },
  onTimer() {},
};
export const keeper = defineActor({ name: 'keeper', ...definition });
export const other = defineActor({ name: 'other', ...definition });

export default defineApp(import.meta.url, { actors: [keeper, other], classes: { Money } });
