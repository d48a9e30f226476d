/** Seeded events that are out of order, and the parts that the tests of event time build their apps from. */
import { defineActor, defineSource, listState } from 'keyloom';
import type { TestSystem } from 'keyloom/testing';

export interface Event {
  key: string;
  at: number;
  value: number;
}

/** Whole numbers below a bound, from a Lehmer generator. */
export function randomFrom(seed: number): (below: number) => number {
  let state = (Math.abs(seed) % 2147483646) + 1;
  const next = () => (state = (state * 48271) % 2147483647);
  next();
  return (below) => next() % below;
}

/** Time starts before 1970 and moves in small steps, with a jump now and then. A third of the events lag behind it. */
export function randomEvents(seed: number, count: number, { keys = 4, maxLag = 40 } = {}): Event[] {
  const random = randomFrom(seed);
  let now = -100;
  return Array.from({ length: count }, () => {
    now += random(20) === 0 ? random(60) : random(4);
    return { key: `k${random(keys)}`, at: random(3) === 0 ? now - random(maxLag) : now, value: random(1000) };
  });
}

/** Each event with the watermark that its split had when it came. */
export function withWatermarks(split: readonly Event[], outOfOrder: number): (Event & { watermark: number })[] {
  let watermark = -Infinity;
  return split.map((event) => {
    const seen = { ...event, watermark };
    watermark = Math.max(watermark, event.at - outOfOrder - 1);
    return seen;
  });
}

export function splitSource(splits: readonly (readonly Event[])[], batch = 7, name = 'events') {
  return defineSource<Event, number>({
    name,
    splits: () => splits.map((_, index) => String(index)),
    async *read(split, position = 0) {
      const events = splits[Number(split)];
      for (let at = position; at < events.length; at += batch) {
        yield { records: events.slice(at, at + batch), position: Math.min(at + batch, events.length) };
      }
    },
  });
}

/** A source whose splits give what the test feeds them. */
export function fedSource(splits: readonly string[]) {
  const feeds = new Map(splits.map((split) => [split, { events: [] as (Event | 'end')[], wake: () => {} }]));
  const source = defineSource<Event, number>({
    name: 'fed',
    splits: () => splits,
    async *read(split, position = 0) {
      const feed = feeds.get(split)!;
      for (;;) {
        while (position === feed.events.length) await new Promise<void>((wake) => (feed.wake = wake));
        const event = feed.events[position++];
        if (event === 'end') return;
        yield { records: [event], position };
      }
    },
  });
  /** Resolves once the simulation has nothing left to do. */
  async function feed(system: TestSystem, split: string, ...times: (number | 'end')[]) {
    feeds.get(split)!.events.push(...times.map((at) => (at === 'end' ? at : event(at))));
    feeds.get(split)!.wake();
    await system.advanceClock(0);
  }
  return { source, feed };
}

/** Keeps what it gets in state, which unlike `collected` holds each message exactly once after a crash. */
export function keeper<T>(name: string) {
  const actor = defineActor({
    name,
    state: { kept: listState<T & { timestamp: number }>() },
    receive: (message: T, { state, timestamp }) => state.kept.add({ ...message, timestamp }),
  });
  async function kept(system: TestSystem) {
    const all: (T & { timestamp: number })[] = [];
    for await (const [, state] of system.scan(actor)) all.push(...state.kept);
    return all;
  }
  return { actor, kept };
}

/** Its result is the sorted values, so it shows exactly which events a window took. It changes its list in place. */
export const valuesOf = {
  createAccumulator: (): number[] => [],
  add: ({ value }: Event, values: number[]) => (values.push(value), values),
  getResult: (values: number[]) => values.toSorted((a, b) => a - b),
  merge: (a: number[], b: number[]) => (a.push(...b), a),
};

export const count = {
  createAccumulator: () => 0,
  add: (_: unknown, sum: number) => sum + 1,
  getResult: (sum: number) => sum,
  merge: (a: number, b: number) => a + b,
};

export const event = (at: number, key = 'a'): Event => ({ key, at, value: at });
export const timeOf = ({ at }: { at: number }) => at;
export const keyOf = ({ key }: { key: string }) => key;

/** For comparing without regard to order. */
export function sorted(items: readonly object[]): string[] {
  return items.map((item) => JSON.stringify(Object.entries(item).sort())).sort();
}
