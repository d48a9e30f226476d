/** A simulated system in which a test can hold back the host's calls to its threads, to make a race go one way. */
import { defineApp, defineSink } from 'keyloom';
import { onTestFinished } from 'vitest';
import { graphOf } from '../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../dist/runtime/testing/simulated-system.js';

/** The system is not started yet. No periodic checkpoint comes. */
export function rig(definition, options = {}, tuning = {}) {
  const app = defineApp(import.meta.url, definition);
  const graph = () => graphOf(app, {}, undefined);
  const platform = new SimulatedPlatform(1, 0, graph);
  const { scheduler, clock } = platform;
  const [launch, pause] = [platform.launch.bind(platform), platform.pause.bind(platform)];
  let holds = [];
  Object.assign(platform, {
    tuning: { ...platform.tuning, ...tuning },
    warn: () => {},
    pause: (ms) => (ms === 0 ? pause() : new Promise((resolve) => clock.steady.at(clock.steady.now() + ms, resolve))),
    launch(setups, listener) {
      const crew = launch(setups, listener);
      const tell = (thread, message) => {
        const hold = holds.find((each) => each.call === message.call && (each.thread ?? thread) === thread);
        if (hold) hold.deliveries.push(() => crew.tell(thread, message));
        else crew.tell(thread, message);
      };
      return { tell, end: () => crew.end() };
    },
  });
  const checkpoints = { interval: '1h', ...options.checkpoints };
  const system = new SimulatedSystem(graph(), platform, { dir: 'state', threads: 1, ...options, checkpoints });
  onTestFinished(() => system.kill());

  /** Holds back that call from now on, to one thread or to all. */
  function hold(call, thread) {
    const held = { call, thread, deliveries: [] };
    holds.push(held);
    return {
      deliverOldest: () => held.deliveries.shift()(),
      release() {
        holds = holds.filter((each) => each !== held);
        for (const deliver of held.deliveries) deliver();
      },
    };
  }

  /** Resolves once nothing more can happen. */
  async function rest() {
    for (let seen = -1; seen !== scheduler.tasksRun; await scheduler.idle()) seen = scheduler.tasksRun;
  }

  /** What a promise has come to by then: its value, its error, or 'pending'. */
  async function outcomeOf(promise) {
    const outcome = promise.catch((error) => error);
    return Promise.race([outcome, rest().then(() => 'pending')]);
  }

  return { system, platform, hold, rest, outcomeOf };
}

/** What waits for `passed` goes on once `open` is called. */
export function gate() {
  let open;
  return { passed: new Promise((resolve) => (open = resolve)), open };
}

/** `committed` gives each record once for each transaction that holds it. `beforeWrite` may hold a write up. */
export function twoPhaseSink(beforeWrite = () => {}) {
  const transactions = new Map();
  const sink = defineSink({
    name: 'out',
    open({ runId, thread }) {
      const written = [];
      return {
        async write(records) {
          await beforeWrite();
          written.push(...records);
        },
        prepare: ({ id }) => [`${runId} ${thread} ${id}`, written.splice(0)],
        commit: ([name, records]) => void transactions.set(name, records),
      };
    },
  });
  return { sink, committed: () => [...transactions.values()].flat() };
}
