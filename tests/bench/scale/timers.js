// The time to register a timer and to fire it, and its memory.
import assert from 'node:assert/strict';
import { start } from 'keyloom';
import { scales } from '../footprint/app.js';
import { elapsedMs } from '../harness/instruments.js';
import { FIRST_AT, keyOf } from '../tally/workload.js';
import { alarm, clock, DAY, expectedFirings, firedSoFar } from '../timers/app.js';
import app from './app.js';

const TIMERS_PER_KEY = 100;

export default async function run({ timers }) {
  const system = await start(app, { threads: 1 });
  const nsPerTimer = async (work) => (1e6 * (await elapsedMs(() => work().then(() => system.settle())))) / timers;
  const before = await system.ask(scales, '', null);
  const register = await nsPerTimer(async () => {
    for (let first = 0; first < timers; first += TIMERS_PER_KEY) {
      const message = { isRegister: true, day: FIRST_AT, first, count: TIMERS_PER_KEY };
      if (!system.send(alarm, keyOf(first), message)) await system.ready();
    }
  });
  const held = ((await system.ask(scales, '', null)) - before) / timers;
  const fire = await nsPerTimer(async () => system.advanceWatermark(clock, FIRST_AT + DAY - 1));
  assert.deepEqual(await system.ask(firedSoFar, '', null), expectedFirings(timers, 1));
  await system.stop();
  return { register, fire, held };
}
