/** An actor whose turns are closures of the test, on the simulation, and the ways in which state can be kept. */
import { type Context, defineActor, defineApp, from, input, type StartOptions, type StateDescriptor } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { onTestFinished } from 'vitest';

export type Schema = Record<string, StateDescriptor<unknown, unknown>>;
export type Work<S extends Schema, R = unknown> = (state: Context<S, {}>['state'], ctx: Context<S, {}>) => R;
export type ProbeOptions = StartOptions & {
  seed?: number;
  now?: number;
  async?: boolean;
  concurrency?: number;
  order?: 'event-time';
};

/** The cache of a few bytes sends every key to disk after each of its turns. */
export const BACKENDS: [string, StartOptions][] = [
  ['heap', { backend: 'heap', cacheMb: 0.00001 }],
  ['LMDB', { backend: 'lmdb', cacheMb: 0.00001 }],
];

export async function probe<S extends Schema>(state: S, { async, concurrency, order, ...options }: ProbeOptions = {}) {
  const works: Work<S>[] = [];
  const events = input<{ key: string; work: number; at: number }>('events');
  const actor = defineActor({
    name: 'probe',
    state,
    async,
    concurrency,
    order,
    receive: ({ work }: { work: number }, ctx) => works[work](ctx.state, ctx),
    onTimer: ({ tag }, ctx) => void works[Number(tag)](ctx.state, ctx),
  });
  const flow = from(events)
    .eventTime(({ at }) => at, { outOfOrder: '1000d' })
    .keyBy(({ key }) => key)
    .to(actor);
  const system = await startTest(defineApp(import.meta.url, { flows: [flow] }), options);
  onTestFinished(() => system.stop().catch(() => {}));
  const idOf = (work: Work<S>) => works.push(work) - 1;

  return {
    system,
    actor,
    /** The tag of a timer that runs `work`. */
    tagOf: (work: Work<S>) => String(idOf(work)),
    send: (key: string | number, work: Work<S>) => system.send(actor, key, { work: idOf(work) }),
    turn: <R>(key: string | number, work: Work<S, R>) =>
      system.ask(actor, key, { work: idOf(work) }, { durable: false }) as Promise<Awaited<R>>,
    /** A turn with an event time. Watermarks trail far behind, unless `setWatermark` moves them. */
    async turnAt<R>(at: number, key: string, work: Work<S, R>) {
      let result: R | undefined;
      system.push(events, { key, at, work: idOf((...args) => (result = work(...args))) });
      await system.settle();
      return result as R;
    },
    async setWatermark(watermark: number) {
      system.advanceWatermark(events, watermark);
      await system.advanceClock(0);
    },
    view: (key: string | number) => system.state(actor, key),
    async scan() {
      const entries = [];
      for await (const entry of system.scan(actor)) entries.push(entry);
      return entries.sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }));
    },
    keyCount: async () => (await system.metrics()).actors.probe.keys,
    async restart(next?: Pick<StartOptions, 'threads' | 'backend'>) {
      await system.checkpoint();
      await system.crash(next);
    },
  };
}

export const range = (length: number, first = 0) => Array.from({ length }, (_, index) => first + index);

export const mean = {
  createAccumulator: () => ({ sum: 0, count: 0 }),
  add: (value: number, { sum, count }: { sum: number; count: number }) => ({ sum: sum + value, count: count + 1 }),
  getResult: ({ sum, count }: { sum: number; count: number }) => sum / count,
};
