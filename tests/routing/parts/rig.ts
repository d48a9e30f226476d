/** Runs one window after another on one simulated disk, fed by the host or through an actor on the threads. */
import { defineActor, defineApp, from, input, output } from 'keyloom';
import { graphOf } from '../../../dist/runtime/platform/app/app-graph.js';
import { SimulatedPlatform } from '../../../dist/runtime/testing/simulated-platform.js';
import { SimulatedSystem } from '../../../dist/runtime/testing/simulated-system.js';
import { type Event, keyOf, timeOf } from '../events.js';

export const events = input<Event>('events');
export const SENDERS = ['host', 'threads'] as const;
export type Sender = (typeof SENDERS)[number];

const relay = defineActor({
  name: 'relay',
  outputs: { on: output<Event>() },
  receive: (event: Event, { out }) => out.on.emit(event),
});

export function flowsInto(window, sender: Sender, options: object = {}) {
  const timed = from(events).eventTime(timeOf, options);
  if (sender === 'host') return [timed.keyBy(keyOf).to(window)];
  return [timed.keyBy(({ at }) => at % 3).to(relay), from(relay.outputs.on).keyBy(keyOf).to(window)];
}

export function rig(seed = 1) {
  let app;
  const build = () => graphOf(app, {}, undefined);
  const platform = new SimulatedPlatform(seed, 0, build);
  async function start(flows, options: object = {}) {
    app = defineApp(import.meta.url, { flows });
    const system = new SimulatedSystem(build(), platform, { dir: 'state', threads: 2, ...options });
    await system.start();
    return system;
  }
  return { start, platform };
}

/** Senders add up only once the threads have heard a watermark of theirs. */
export async function warmUp(system, watermark = -1) {
  system.advanceWatermark(events, watermark);
  await system.settle();
}

/** The same aggregate, and how often a window has merged with it. */
export function counted<A extends { merge?(a: never, b: never): unknown }>(aggregate: A) {
  const calls = { merge: 0 };
  const merge = (a: never, b: never) => (calls.merge++, aggregate.merge!(a, b));
  return { aggregate: { ...aggregate, merge, anyOrder: true }, calls };
}
