import { defineActor, defineApp, from, input, output, type Route } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { describe, expect, it } from 'vitest';
import { type Event, event, fedSource, keyOf, timeOf } from '../../routing/events.js';

const witness = defineActor({
  name: 'witness',
  outputs: { lateBy: output<number>() },
  receive: (_: Event, { out, lateBy }) => out.lateBy.emit(lateBy),
});
const idling = { idleAfter: '10s' } as const;

describe.each([1, 3])('on %d threads', (threads) => {
  async function run(...flows: Route[]) {
    const system = await startTest(defineApp(import.meta.url, { flows }), { threads, seed: threads });
    await system.advanceClock(0);
    async function watermarkAfter(ms: number) {
      await system.advanceClock(ms);
      return (await system.metrics()).actors.witness.watermark;
    }
    return { system, watermarkAfter };
  }

  it('a split with no record holds the watermark until it ends', async () => {
    const { source, feed } = fedSource(['busy', 'quiet']);
    const { system, watermarkAfter } = await run(from(source).eventTime(timeOf).keyBy(keyOf).to(witness));
    await feed(system, 'busy', 100);
    expect(await watermarkAfter(3_600_000)).toBe(-Infinity);
    await feed(system, 'quiet', 'end');
    expect(await watermarkAfter(0)).toBe(99);
  });

  it('a split is idle after idleAfter, and not a millisecond before', async () => {
    const { source, feed } = fedSource(['busy', 'quiet']);
    const { system, watermarkAfter } = await run(from(source).eventTime(timeOf, idling).keyBy(keyOf).to(witness));
    await feed(system, 'quiet', 10);
    await system.advanceClock('5s');
    await feed(system, 'busy', 100);
    expect(await watermarkAfter(4999)).toBe(9);
    expect(await watermarkAfter(1)).toBe(99);
  });

  it("a split that wakes up is late by the actor's watermark, and holds it again", async () => {
    const { source, feed } = fedSource(['busy', 'quiet']);
    const { system, watermarkAfter } = await run(from(source).eventTime(timeOf, idling).keyBy(keyOf).to(witness));
    await feed(system, 'busy', 100);
    await feed(system, 'quiet', 10);
    expect(await watermarkAfter(10_000)).toBe(99);
    await feed(system, 'quiet', 90);
    await feed(system, 'busy', 200);
    expect(system.collected(witness.outputs.lateBy)).toEqual([0, 0, 10, 0]);
    expect(await watermarkAfter(0)).toBe(99);
    await feed(system, 'quiet', 150);
    expect(await watermarkAfter(0)).toBe(149);
  });

  it('an input goes idle, and a record starts its count afresh', async () => {
    const [busy, quiet] = [input<Event>('busy'), input<Event>('quiet')];
    const { system, watermarkAfter } = await run(
      from(busy).eventTime(timeOf).keyBy(keyOf).to(witness),
      from(quiet).eventTime(timeOf, idling).keyBy(keyOf).to(witness),
    );
    system.push(busy, event(100));
    expect(await watermarkAfter(9000)).toBe(-Infinity);
    system.push(quiet, event(10));
    expect(await watermarkAfter(9999)).toBe(9);
    expect(await watermarkAfter(1)).toBe(99);
  });

  it('a flow without event time holds no watermark', async () => {
    const [timed, plain] = [input<Event>('timed'), input<Event>('plain')];
    const { system, watermarkAfter } = await run(
      from(timed).eventTime(timeOf).keyBy(keyOf).to(witness),
      from(plain).keyBy(keyOf).to(witness),
    );
    system.push(timed, event(100));
    system.push(plain, event(1));
    expect(await watermarkAfter(0)).toBe(99);
    expect(system.collected(witness.outputs.lateBy)).toEqual([0, 0]);
  });

  const relay = defineActor({
    name: 'relay',
    outputs: { events: output<Event>() },
    receive: (message: Event, { out }) => out.events.emit(message),
  });

  it('idleness passes through an actor', async () => {
    const [busy, quiet] = [input<Event>('busy'), input<Event>('quiet')];
    const { system, watermarkAfter } = await run(
      from(busy).eventTime(timeOf).keyBy(keyOf).to(witness),
      from(quiet).eventTime(timeOf, idling).keyBy(keyOf).to(relay),
      from(relay.outputs.events).keyBy(keyOf).to(witness),
    );
    system.push(busy, event(100));
    system.push(quiet, event(10));
    expect(await watermarkAfter(9999)).toBe(9);
    expect(await watermarkAfter(1)).toBe(99);
  });

  it('an output with a new event time is a split on each thread, and each goes idle by itself', async () => {
    const { system, watermarkAfter } = await run(
      from(relay.outputs.events).eventTime(timeOf, idling).keyBy(keyOf).to(witness),
    );
    await system.advanceClock('5s');
    system.send(relay, 'only', event(100));
    expect(await watermarkAfter(4999)).toBe(threads === 1 ? 99 : -Infinity);
    expect(await watermarkAfter(1)).toBe(99);
  });
});
