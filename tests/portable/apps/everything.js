// An app that leaves something of every kind in a checkpoint. All that it emits goes to files under `args.out`.
import * as keyloom from 'keyloom';

const { defineActor, from, listState, mapState, output, valueState } = keyloom;

export class Money {
  constructor(cents) {
    this.cents = cents;
  }
}
export class Declined extends Error {}

const BY_EVENT = { after: '40s', time: 'event' };
const ids = {
  createAccumulator: () => [],
  add: ({ id }, list) => [...list, id],
  merge: (a, b) => [...a, ...b],
  getResult: (list) => list.toSorted((a, b) => a - b),
};

/** A message lists calls: the name of a state or 'timers', a method, and arguments. */
export const keeper = defineActor({
  name: 'keeper',
  state: {
    value: valueState({ version: 3 }),
    kept: valueState({ ttl: '1000d' }),
    list: listState({ maxLength: 5 }),
    log: listState({ ttl: BY_EVENT }),
    map: mapState(),
    index: mapState({ ttl: BY_EVENT }),
    highest: keyloom.reducingState(Math.max),
    seen: keyloom.aggregatingState(ids),
    pending: keyloom.operatorListState({ redistribute: 'union' }),
    rules: keyloom.broadcastState(),
  },
  outputs: { fired: output() },
  receive({ calls = [] }, { state, timers, watermark }) {
    for (const [name, method, ...args] of calls) (state[name] ?? timers)[method](...args);
    return { timers: timers.list(), pending: state.pending.get(), rules: [...state.rules.entries()], watermark };
  },
  onTimer: ({ timestamp, tag }, { key, out }) => out.fired.emit({ key, at: timestamp, id: timestamp, tag }),
  onBroadcast: ([key, value], { state }) => state.rules.put(key, value),
});

export const ordered = defineActor({
  name: 'ordered',
  order: 'event-time',
  state: { got: listState() },
  commands: { note: (message, { state }) => state.got.add(message) },
});

export const events = keyloom.input('events');

export default keyloom.defineApp(import.meta.url, ({ out, records = '0' }) => {
  const source = keyloom.defineSource({
    name: 'numbers',
    splits: () => ['even', 'odd'],
    async *read(split, { next } = { next: split === 'even' ? 0n : 1n }, { signal }) {
      for (; next < BigInt(records); next += 2n) {
        const id = Number(next);
        yield { records: [{ id, key: `k${id % 7}`, at: 1000 * id }], position: { next: next + 2n } };
      }
      // Its end would close every window.
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
    },
  });
  const timed = (origin) =>
    from(origin)
      .eventTime(({ at }) => at, { outOfOrder: '20s' })
      .keyBy(({ key }) => key);
  const windows = [
    keyloom.tumblingWindow({ name: 'tumbling', size: '10s', aggregate: ids }),
    keyloom.slidingWindow({ name: 'sliding', size: '20s', slide: '5s', aggregate: ids }),
    keyloom.sessionWindow({ name: 'session', gap: '8s', aggregate: ids }),
  ];
  const pairs = keyloom.join({ name: 'pairs', within: '10s' });
  const retimed = keyloom.tumblingWindow({ name: 'retimed', size: '1d', aggregate: ids });
  const sink = keyloom.fileSink('out', out);
  return {
    classes: { Money, Declined },
    flows: [
      timed(events).to(keeper),
      timed(events).to(ordered.commands.note),
      timed(keeper.outputs.fired).to(retimed),
      timed(source).to(pairs.commands.left),
      timed(source).to(pairs.commands.right),
      ...windows.map((window) => timed(source).to(window)),
      ...[...windows.map(({ outputs }) => outputs.results), keeper.outputs.fired, pairs.outputs.pairs].map((results) =>
        from(results).into(sink),
      ),
    ],
  };
});
