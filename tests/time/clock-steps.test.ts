/** A step of the wall clock moves processing time, and no duration. */
import { deadLetters, defineActor, from, input, output, valueState } from 'keyloom';
import { expect, test } from 'vitest';
import { eventsOf, simulate } from '../checkpoint/drive.js';
import { Gates, runUntilBlocked } from '../worker/async/gates.js';

const HOUR = 3_600_000;
const now = 100 * HOUR;

const alarm = defineActor({
  name: 'alarm',
  state: { note: valueState({ ttl: '1m' }) },
  outputs: { rung: output() },
  receive(afterMs: number, { timers, now, state }) {
    state.note.update(afterMs);
    if (afterMs > 0) timers.registerProcessingTime(now + afterMs);
    return now;
  },
  onTimer: (_timer, { key, out }) => out.rung.emit(key),
});

test.each([-HOUR, HOUR])('periodic checkpoints keep their interval through a step of %d ms', async (step) => {
  const system = await simulate({ actors: [alarm] }, { now, checkpoints: { interval: '10s' } });
  const checkpoints = eventsOf(system, 'checkpoint');
  system.send(alarm, 'k', 0);
  await system.settle();
  system.platform.clock.stepWall(step);
  await system.advanceClock(9999);
  expect(checkpoints).toHaveLength(0);
  await system.advanceClock(1);
  expect(checkpoints).toHaveLength(1);
});

test.each([-HOUR, HOUR])('a turn times out after its timeout through a step of %d ms', async (step) => {
  const gates = new Gates();
  const waiter = defineActor({ name: 'waiter', timeout: '5s', receive: async () => gates.wait('never') });
  const system = await simulate({ actors: [waiter] }, { now });
  system.send(waiter, 'k', null);
  await runUntilBlocked();
  system.platform.clock.stepWall(step);
  system.platform.clock.advance(4999);
  await runUntilBlocked();
  expect(system.collected(deadLetters)).toEqual([]);
  await system.advanceClock(1);
  expect(system.collected(deadLetters)).toMatchObject([{ kind: 'message', error: { code: 'TURN_TIMEOUT' } }]);
});

test('a step forward makes no input idle', async () => {
  const [ahead, behind] = [input<number>('ahead'), input<number>('behind')];
  const flows = [ahead, behind].map((origin) =>
    from(origin)
      .eventTime((at) => at, { idleAfter: '10s' })
      .keyBy(() => 'k')
      .to(alarm),
  );
  const system = await simulate({ flows }, { now });
  system.push(behind, 10);
  await system.advanceClock(0);
  system.platform.clock.stepWall(HOUR);
  system.push(ahead, 500);
  await system.advanceClock(0);
  expect((await system.metrics()).actors.alarm.watermark).toBe(9);
});

test('timers follow the clock back: none fires early, and new ones do not wait for the old time', async () => {
  const system = await simulate({ actors: [alarm] }, { now, threads: 1 });
  system.send(alarm, 'first', 100);
  system.send(alarm, 'before the step', 1000);
  await system.advanceClock(100);
  system.platform.clock.stepWall(-HOUR);
  expect(await system.ask(alarm, 'after the step', 200)).toBe(now + 100 - HOUR);
  await system.advanceClock(199);
  expect(system.collected(alarm.outputs.rung)).toEqual(['first']);
  await system.advanceClock(HOUR + 700);
  expect(system.collected(alarm.outputs.rung)).toEqual(['first', 'after the step']);
  await system.advanceClock(1);
  expect(system.collected(alarm.outputs.rung)).toHaveLength(3);
});

test('processing time stands still through a step back of a second', async () => {
  const system = await simulate({ actors: [alarm] }, { now });
  await system.ask(alarm, 'k', 0);
  system.platform.clock.stepWall(-1000);
  expect(await system.ask(alarm, 'k', 0)).toBe(now);
});

test('expired state is still cleaned up after the clock has been years ahead', async () => {
  const system = await simulate({ actors: [alarm] }, { now, threads: 1 });
  await system.ask(alarm, 'old', 0);
  system.platform.clock.stepWall(100_000 * HOUR);
  await system.advanceClock(0);
  system.platform.clock.stepWall(-100_000 * HOUR);
  await system.ask(alarm, 'new', 0);
  await system.advanceClock('2m');
  expect((await system.metrics()).actors.alarm.keys).toBe(0);
});
