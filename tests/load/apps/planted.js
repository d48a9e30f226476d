// An app whose messages say what goes wrong in their turn.
import { defineActor, defineApp, defineSink, from, input, valueState } from 'keyloom';

/** Holds the thread for at least that long, without using a core. */
export function block(ms) {
  const until = performance.now() + ms;
  while (performance.now() < until)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, until - performance.now());
}

export const worker = defineActor({
  name: 'worker',
  state: { count: valueState({ default: 0 }) },
  receive({ blockMs, error, expectedCount }, { state }) {
    if (blockMs) block(blockMs);
    if (error) throw new Error(error);
    if (state.count.value() < expectedCount) throw new Error('The state is missing.');
    state.count.update(state.count.value() + 1);
  },
});

export const waiter = defineActor({
  name: 'waiter',
  async receive({ blockMs = 0 }) {
    await new Promise((resolve) => setTimeout(resolve, blockMs + 2));
  },
});

export const relay = defineActor({
  name: 'relay',
  receive: (message, ctx) => ctx.send(message.isEndless ? relay : worker, ctx.key, message),
});

export const fragile = defineActor({
  name: 'fragile',
  onError: 'fail',
  receive() {
    throw new Error('Broken for good.');
  },
});

export const records = input('records');
export const lines = input('lines');

const slowSink = defineSink({
  name: 'slow',
  open: () => ({ write: (batch) => block(Math.max(...batch.map(({ blockMs = 0 }) => blockMs))) }),
});

export default defineApp(import.meta.url, {
  actors: [waiter, relay, fragile],
  flows: [
    from(records)
      .filter(({ isDropped }) => !isDropped)
      .keyBy(({ user }) => user)
      .to(worker),
    from(lines).into(slowSink),
  ],
});
