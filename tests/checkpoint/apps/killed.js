// The app of the fixtures that were killed in mid-flight. It must stay able to open them, so its names may not change.
import {
  defineActor,
  defineApp,
  fileSink,
  from,
  input,
  listState,
  output,
  sessionWindow,
  slidingWindow,
  tumblingWindow,
  valueState,
} from 'keyloom';

export const OUT_OF_ORDER_MS = 20_000;
export const WINDOWS = { tumbling: { size: 10_000 }, sliding: { size: 10_000, slide: 5000 }, session: { gap: 3000 } };

/** In the order in which they are pushed. Each key has several windows of each kind open at any time. */
export const SALES = Array.from({ length: 40 }, (_, id) => ({
  id,
  key: ['ada', 'bo', 'zoë'][id % 3],
  at: 1000 * id + 4000 * Math.floor(id / 7),
}));

const ids = {
  createAccumulator: () => [],
  add: ({ id }, list) => [...list, id],
  merge: (a, b) => [...a, ...b],
  getResult: (list) => list.toSorted((a, b) => a - b),
};

/** `changes` are options that replace those of the window that they are listed under. */
function windowsOf(changes) {
  const makers = { tumbling: tumblingWindow, sliding: slidingWindow, session: sessionWindow };
  return Object.entries(makers).map(([name, make]) =>
    make({ name, aggregate: ids, ...WINDOWS[name], ...changes[name] }),
  );
}

/** Remembers each sale for 15 s, and tells of it 30 s later. It refuses every tenth. */
export const reminder = defineActor({
  name: 'reminder',
  state: { recent: listState({ ttl: { after: '15s', time: 'event' } }), last: valueState({ ttl: '100000d' }) },
  outputs: { due: output() },
  receive({ id, at }, { state, timers }) {
    // Its own stack would put this machine's paths into the fixture.
    if (id % 10 === 5) throw Object.assign(new Error(`Sale ${id} is refused.`), { stack: 'in receive' });
    state.recent.add(id);
    state.last.update(id);
    timers.registerEventTime(at + 30_000, String(id));
    timers.registerProcessingTime(8e12);
  },
  onTimer: ({ tag }, { out }) => out.due.emit(Number(tag)),
});

export const parked = defineActor({
  name: 'parked',
  state: { got: listState() },
  async receive(message, { state, args }) {
    if (args.making) await new Promise(() => {});
    state.got.add(message);
  },
});

let isDoomed = false;

/** While a fixture is made, it keeps its thread busy, and kills the process once the next checkpoint is on disk. */
export const killer = defineActor({
  name: 'killer',
  receive(blockMs, { args }) {
    if (args.making && !isDoomed) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, blockMs);
    isDoomed = Boolean(args.making);
  },
  // It runs before the thread's sinks commit.
  onCheckpointComplete: () => void (isDoomed && process.kill(process.pid, 'SIGKILL')),
});

export const sales = input('sales');

export default defineApp(import.meta.url, ({ out, changes = '{}' }) => {
  const keyed = from(sales)
    .eventTime(({ at }) => at, { outOfOrder: OUT_OF_ORDER_MS })
    .keyBy(({ key }) => key);
  const sinks = Object.keys(WINDOWS);
  return {
    actors: [parked, killer],
    flows: [
      keyed.to(reminder),
      from(reminder.outputs.due).into(fileSink('due', `${out}/due`)),
      ...windowsOf(JSON.parse(changes)).flatMap((window, at) => [
        keyed.to(window),
        from(window.outputs.results).into(fileSink(sinks[at], `${out}/${sinks[at]}`)),
      ]),
    ],
  };
});
