/** An actor with every kind of handler, all of which fail until `world.isUp`. */
import { broadcastState, defineActor, listState, output } from 'keyloom';

export function fragile(options: object = {}) {
  const world = { isUp: false };
  const check = <T>(value: T): T => {
    if (!world.isUp) throw Object.assign(new Error('down'), { code: 'DOWN' });
    return value;
  };
  const actor = defineActor({
    name: 'fragile',
    state: { seen: listState<unknown>(), rules: broadcastState<string, unknown>() },
    outputs: { handled: output<unknown>() },
    receive(message: unknown, { state, timestamp, out }) {
      if (message instanceof Map) message.set('spoiled', true);
      state.seen.add(check(message));
      out.handled.emit(timestamp);
    },
    commands: {
      pay: (cents: number, { state }) => state.seen.add(check(`paid ${cents}`)),
      arm(_: null, { timers }) {
        timers.registerEventTime(5, 'event');
        timers.registerProcessingTime(0, 'clock');
      },
      rule: (_: null, { state }) => state.rules.get('rule'),
    },
    onTimer: (timer, { state, timestamp }) => state.seen.add(check([timer, timestamp])),
    onBroadcast: (rule: unknown, { state }) => state.rules.put('rule', check(rule)),
    ...options,
  });
  return { world, check, actor };
}
