// Two stages, so that records and watermarks travel from every thread to every other.
import { defineActor, defineApp, from, input, output, valueState } from 'keyloom';

export const ticks = input('ticks');

const first = defineActor({
  name: 'first',
  outputs: { passed: output() },
  receive: (tick, { out }) => out.passed.emit(tick),
});

export const second = defineActor({
  name: 'second',
  state: { count: valueState({ default: 0 }) },
  receive: (_, { state }) => state.count.update(state.count.value() + 1),
});

export default defineApp(import.meta.url, {
  flows: [
    from(ticks)
      .eventTime((tick) => tick.at)
      .keyBy((tick) => `in-${tick.number}`)
      .to(first),
    from(first.outputs.passed)
      .keyBy((tick) => tick.number)
      .to(second),
  ],
});
