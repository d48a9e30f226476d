// An app that gets into trouble on request. A thread that is held blocks until the file `args.gate` exists.
import { existsSync, writeFileSync } from 'node:fs';
import {
  deadLetters,
  defineActor,
  defineApp,
  defineSink,
  defineSource,
  from,
  input,
  mapState,
  valueState,
} from 'keyloom';

/** Markup, Prometheus's own syntax, and a change of writing direction. */
export const ODD = `<img src=x onerror="document.title='run'">\\"}\n# {a="b"} 1\u202e&amp;`;

function hold(gate) {
  while (!existsSync(gate)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
}

export const worker = defineActor({
  name: 'worker',
  state: { count: valueState({ default: 0 }) },
  receive(order, { state, timers, args, metrics, reportLate }) {
    if (order === 'hold') hold(args.gate);
    if (order === 'hold in a timer') timers.registerProcessingTime(0);
    if (order === 'set a timer') timers.registerEventTime(2 ** 50);
    if (order === 'be late') reportLate();
    if (order === 'throw') throw new Error('told to');
    if (order === 'exit once' && !existsSync(args.gate)) {
      writeFileSync(args.gate, '');
      process.exit(1);
    }
    metrics.counter('turns').inc();
    state.count.update(state.count.value() + 1);
  },
  onTimer: (_timer, { args }) => hold(args.gate),
});

export const waiter = defineActor({
  name: 'waiter',
  async receive(_order, { args }) {
    await new Promise((resolve) => setTimeout(resolve, 1));
    hold(args.gate);
  },
});

export const hooked = defineActor({ name: 'hooked', receive() {}, onBroadcast: (_order, { args }) => hold(args.gate) });

export const odd = defineActor({
  name: ODD,
  state: { [ODD]: mapState() },
  receive(value, { state, metrics }) {
    metrics.counter(ODD).inc(2);
    metrics.gauge('camelCase ms').set(-1.5);
    if (value === 'throw') throw new Error(ODD);
    state[ODD].put(ODD, value);
  },
});

export const events = input('events');
export const records = input('records');

export default defineApp(import.meta.url, ({ gate, holdsFlow }) => {
  const feed = defineSource({
    name: 'feed',
    splits: () => (holdsFlow ? ['only'] : []),
    async *read() {
      yield { records: [1], position: 1, progress: { doneBytes: 1, totalBytes: 1 } };
    },
  });
  const archive = defineSink({
    name: 'archive',
    open: () => ({ write: ([first]) => void (first === 'hold' && hold(gate)) }),
  });
  return {
    actors: [worker, waiter, hooked, odd],
    flows: [
      from(events)
        .eventTime((at) => at)
        .keyBy(String)
        .to(worker),
      from(records).into(archive),
      from(feed)
        .filter(() => hold(gate))
        .into(archive),
      from(deadLetters).into(archive),
    ],
  };
});
