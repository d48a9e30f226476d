import { deadLetters, defineActor, defineApp, from, input, listState, output, tumblingWindow } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, it } from 'vitest';
import { count, type Event, event, keyOf, randomEvents, sorted, splitSource, timeOf } from '../../routing/events.js';
import { Gates, nextLoopTurn, runUntilBlocked } from './gates.js';

interface Step {
  key: string;
  at: number;
  set?: number[];
  delete?: number[];
}

/** An actor that sets and deletes timers. A message waits at the gate "m" + its time, and a timer at "t" + its time. */
async function run(domain: 'EventTime' | 'ProcessingTime') {
  const gates = new Gates();
  const steps = input<Step>('steps');
  const actor = defineActor({
    name: 'actor',
    state: { log: listState<string>() },
    async receive(step: Step, { timers, state }) {
      await gates.wait(`m${step.at}`);
      state.log.add(`m${step.at}`);
      for (const at of step.set ?? []) timers[`register${domain}`](at);
      for (const at of step.delete ?? []) timers[`delete${domain}`](at);
    },
    async onTimer({ timestamp }, { timers, state }) {
      await gates.wait(`t${timestamp}`);
      state.log.add(`t${timestamp}`);
      if (timestamp === 10) timers[`register${domain}`](11);
      if (timestamp === 13) throw new Error('unlucky');
    },
  });
  const next = defineActor({ name: 'next', receive: (_: unknown) => {} });
  const flows = [
    from(steps).eventTime(timeOf, { outOfOrder: '1h' }).keyBy(keyOf).to(actor),
    from(actor.late).keyBy(keyOf).to(next),
  ];
  const system = await startTest(defineApp(import.meta.url, { flows }), { threads: 1 });
  return {
    system,
    gates,
    push: (step: Omit<Step, 'key'>) => system.push(steps, { key: 'a', ...step }),
    advance: (watermark: number) => system.advanceWatermark(steps, watermark),
    log: () => system.settle().then(async () => (await system.state(actor, 'a')).log),
    async watermarkPassedOn() {
      await runUntilBlocked();
      return (await system.metrics()).actors.next.watermark;
    },
  };
}

it('a watermark waits for the turns before it and the timers that it fires, but not for later turns', async () => {
  const { gates, push, advance, watermarkPassedOn } = await run('EventTime');
  push({ at: 1, set: [5] });
  advance(7);
  push({ at: 8 });
  expect(await watermarkPassedOn()).toBeLessThan(0);
  gates.open('m1');
  expect(await watermarkPassedOn()).toBeLessThan(0);
  expect(gates.reached).toEqual(['m1', 't5']);
  gates.open('t5');
  expect(await watermarkPassedOn()).toBe(7);
  expect(gates.reached).toEqual(['m1', 't5', 'm8']);
});

it('timers fire in timestamp order, also one that an earlier timer sets, and go on after a throw', async () => {
  const { system, gates, push, advance, log } = await run('EventTime');
  gates.openAll();
  push({ at: 1, set: [14, 12, 10, 13] });
  advance(20);
  expect(await log()).toEqual(['m1', 't10', 't11', 't12', 't14']);
  expect(system.collected(deadLetters)).toMatchObject([{ key: 'a', message: { timestamp: 13, domain: 'event' } }]);
  expect((await system.metrics()).actors.actor.timers).toBe(0);
});

it('a timer that comes due during a turn waits for it, and that turn may still delete it', async () => {
  const { system, gates, push, log } = await run('ProcessingTime');
  gates.open('m1');
  push({ at: 1, set: [50, 60] });
  push({ at: 2, delete: [50] });
  const advanced = system.advanceClock(100);
  await runUntilBlocked();
  expect(gates.reached).toEqual(['m1', 'm2']);
  gates.openAll();
  await advanced;
  expect(await log()).toEqual(['m1', 'm2', 't60']);
});

it('a timer whose turn was pending at a checkpoint fires again after a crash, and counts once', async () => {
  const { system, gates, push, advance, log } = await run('EventTime');
  gates.open('m1');
  push({ at: 1, set: [5, 6] });
  advance(7);
  await runUntilBlocked();
  await system.checkpoint();
  await system.crash();
  gates.openAll();
  expect(await log()).toEqual(['m1', 't5', 't6']);
  expect(gates.reached).toEqual(['m1', 't5', 't5', 't6']);
});

it('the drain waits for pending turns, and fires the timers that they set', async () => {
  const { system, gates, push } = await run('EventTime');
  push({ at: 1, set: [500] });
  const stopped = system.stop({ drain: true });
  await runUntilBlocked();
  gates.openAll();
  await stopped;
  expect(gates.reached).toEqual(['m1', 't500']);
});

it.each([1, 2, 3, 4, 5, 6])('turns that end in any order make nothing late downstream (seed %d)', async (seed) => {
  const events = randomEvents(seed, 200, { keys: 12 });
  const lookup = defineActor({
    name: 'lookup',
    concurrency: seed,
    outputs: { found: output<Event>() },
    async receive(message: Event, { out }) {
      for (let wait = message.value % 9; wait > 0; wait--) await nextLoopTurn();
      out.found.emit(message);
    },
  });
  const window = tumblingWindow({ name: 'window', size: 20, aggregate: count });
  const flows = [
    from(splitSource([events, [event(0)]]))
      .eventTime(timeOf, { outOfOrder: 40 })
      .keyBy(keyOf)
      .to(lookup),
    from(lookup.outputs.found)
      .keyBy(() => 'all')
      .to(window),
  ];
  const system = await startTest(defineApp(import.meta.url, { flows }), { seed, threads: 1 + (seed % 3) });
  await system.drained;
  const counts = new Map([[0, 1]]);
  for (const start of events.map(({ at }) => Math.floor(at / 20) * 20)) counts.set(start, (counts.get(start) ?? 0) + 1);
  const expected = [...counts].map(([start, value]) => ({ key: 'all', start, end: start + 20, value }));
  expect(sorted(system.collected(window.outputs.results))).toEqual(sorted(expected));
});
