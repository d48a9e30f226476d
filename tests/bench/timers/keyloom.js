// Registers timers all over a day, deletes them, registers them again and lets them fire. One such cycle warms up.
import assert from 'node:assert/strict';
import { start } from 'keyloom';
import { elapsedMs, seededRandom } from '../harness/instruments.js';
import { median } from '../harness/statistics.js';
import { FIRST_AT, keyOf } from '../tally/workload.js';
import app, { alarm, clock, DAY, expectedFirings, firedSoFar } from './app.js';

export default async function run({ timers, timersPerKey, cycles }) {
  const system = await start(app, { threads: 1 });
  const random = seededRandom();
  // Deleting in the order of registering would walk memory in order.
  const [registerOrder, deleteOrder] = [0, 1].map(() => shuffledKeys(timers / timersPerKey, random));

  async function sendToAll(order, isRegister, day) {
    for (const { key, number } of order) {
      const message = { isRegister, day, first: number * timersPerKey, count: timersPerKey };
      if (!system.send(alarm, key, message)) await system.ready();
    }
  }

  async function nsPerTimer(work, timersLeft) {
    const ms = await elapsedMs(async () => {
      await work();
      await system.settle();
    });
    assert.equal((await system.metrics()).actors.alarm.timers, timersLeft);
    return (1e6 * ms) / timers;
  }

  const costs = [];
  for (let cycle = 0; cycle <= cycles; cycle++) {
    const day = FIRST_AT + cycle * DAY;
    const register = () => nsPerTimer(() => sendToAll(registerOrder, true, day), timers);
    const cost = { register: await register(), delete: await nsPerTimer(() => sendToAll(deleteOrder, false, day), 0) };
    await register();
    cost.fire = await nsPerTimer(() => system.advanceWatermark(clock, day + DAY - 1), 0);
    if (cycle > 0) costs.push(cost);
  }

  assert.deepEqual(await system.ask(firedSoFar, '', null), expectedFirings(timers, cycles + 1));
  await system.stop();
  return Object.fromEntries(Object.keys(costs[0]).map((step) => [step, median(costs.map((cost) => cost[step]))]));
}

function shuffledKeys(keys, random) {
  const numbers = Uint32Array.from({ length: keys }, (_, number) => number);
  for (let last = keys - 1; last > 0; last--) {
    const other = Math.floor(random() * (last + 1));
    [numbers[last], numbers[other]] = [numbers[other], numbers[last]];
  }
  return Array.from(numbers, (number) => ({ key: keyOf(number), number }));
}
