// The Keyloom app of a scenario.
import * as keyloom from 'keyloom';
import { onBroadcast, onTimer, receive, sumOfAmounts } from './handlers.js';
import { timedFlows } from './timed-flows.js';

const { defineActor, from, listState, mapState, output, valueState } = keyloom;

export const SPOILED = 'spoiled ';

export function buildApp(scenario, world, sink) {
  const { has, maxThreads } = scenario;
  const { dawdle } = world;
  /** What threads held when they closed. */
  const closed = new Map();
  // Simulated threads are all held together, and a turn that is alone on its thread is blamed for that.
  const timeout = has.heldThreads && maxThreads > 1 ? '1000d' : '12h';
  const slow = (handler) => async (message, ctx) => {
    await dawdle();
    const result = handler(message, ctx);
    await dawdle();
    return result;
  };
  const holding = (handler) => (message, ctx) => (world.mayHoldThread(), handler(message, ctx));
  const pacing = (isAsync) => ({ paced: isAsync ? slow : holding, options: isAsync && { concurrency: 3, timeout } });

  const nodes = scenario.nodes.map(({ isAsync, maxLength }, index) => {
    const { paced, options } = pacing(isAsync);
    return defineActor({
      name: `node-${index}`,
      ...options,
      state: {
        count: valueState({ default: 0 }),
        parities: valueState({ default: { odd: 0, even: 0 } }),
        largest: keyloom.reducingState(Math.max),
        total: keyloom.aggregatingState(sumOfAmounts),
        fromHost: listState({ maxLength }),
        open: mapState(),
        heard: mapState(),
        told: mapState(),
        rules: keyloom.broadcastState(),
        perThread: keyloom.operatorListState(),
      },
      outputs: { lines: output(), announcements: output() },
      receive: paced((message, ctx) => receive(scenario, index, (node) => nodes[node], message, ctx)),
      onTimer: paced((timer, ctx) => onTimer(scenario, timer, ctx)),
      onBroadcast,
      close({ thread, state }) {
        closed.set(`${index} ${thread}`, {
          index,
          items: state.perThread.get(),
          rules: new Map(state.rules.entries()),
        });
      },
    });
  });

  /** How many of the host's operations the state holds. */
  const cursor = defineActor({
    name: 'cursor',
    state: { done: valueState({ default: 0 }) },
    open: world.mayStartSlowly,
    receive: holding((done, { state }) => state.done.update(done)),
  });

  const pushed = keyloom.input('pushed');
  const flows = [
    from(pushed)
      .keyBy(({ key }) => key)
      .to(nodes[0]),
    ...timedFlows(scenario, world, pacing(scenario.isOrderedAsync), nodes[0], sink),
    ...nodes.map((node) => from(node.outputs.lines).into(sink)),
    ...nodes.map((node) => from(node.outputs.announcements).broadcastTo(nodes[0])),
    from(keyloom.deadLetters).map(describe).into(sink),
  ];
  return { app: keyloom.defineApp(import.meta.url, { actors: [cursor], flows }), nodes, cursor, pushed, closed };
}

/** The model does not tell apart the reasons for which a value cannot be stored. */
export function causeOf({ code }) {
  return code === 'NOT_STORABLE' || code === 'LIMIT_EXCEEDED' ? 'unstorable' : code;
}

function describe({ kind, from, key, message, error }) {
  if (kind === 'state') return `${SPOILED}${from}/${key} ${message.path}`;
  return `${message.id ?? message.tag} failed in ${from}/${key}: ${causeOf(error)}`;
}
