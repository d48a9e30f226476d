// Visits that come and go. Some of their state is cleared, and the rest is left for TTL to remove.
import { defineActor, defineApp, from, input, listState, mapState, output, valueState } from 'keyloom';
import { GAP_MS } from './workload.js';

const TTL_MS = 10_000;
const FAREWELL_MS = 1000;

export const views = input('views');

export const visit = defineActor({
  name: 'visit',
  state: {
    open: valueState(),
    pages: mapState({ ttl: { after: TTL_MS, time: 'event' } }),
    trail: listState({ ttl: TTL_MS }),
  },
  outputs: { closed: output(), farewells: output() },

  receive({ page, amount, at }, { state, timers }) {
    const { sum, closesAt } = state.open.value() ?? { sum: 0 };
    if (closesAt !== undefined) timers.deleteEventTime(closesAt);
    timers.registerEventTime(at + GAP_MS);
    state.open.update({ sum: sum + amount, closesAt: at + GAP_MS });
    state.pages.put(page, amount);
    state.trail.add(page);
  },

  onTimer({ domain, timestamp }, { key, state, timers, out, now }) {
    if (domain === 'processing') return out.farewells.emit(Number(key));
    out.closed.emit({ visit: Number(key), sum: state.open.value().sum, at: timestamp });
    state.open.clear();
    timers.registerProcessingTime(now + FAREWELL_MS);
  },
});

export default defineApp(import.meta.url, {
  flows: [
    from(views)
      .eventTime((view) => view.at)
      .keyBy((view) => view.visit)
      .to(visit),
  ],
});
