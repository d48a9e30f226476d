// What a number of threads costs. Processor time is that of the whole process, so it holds with too few cores too.
import assert from 'node:assert/strict';
import { start } from 'keyloom';
import { collectGarbage, elapsedMs, temporaryFolder } from '../harness/instruments.js';
import app, { second, ticks } from './threads-app.js';

/** Enough that every thread has some. */
const KEYS = 1000;

export default async function run({ threads, records, watermarks, checkpoints }) {
  collectGarbage();
  const before = process.memoryUsage();
  const startedAt = performance.now();
  const system = await start(app, { threads, dir: temporaryFolder(), checkpoints: { interval: '1h' } });
  const figures = { start: performance.now() - startedAt };
  figures.rings = (process.memoryUsage().arrayBuffers - before.arrayBuffers) / 1e6;
  figures.resident = (process.memoryUsage.rss() - before.rss) / 1e6;

  let [at, pushed] = [0, 0];
  async function push(count) {
    for (const end = pushed + count; pushed < end; pushed++) {
      if (!system.push(ticks, { number: pushed % KEYS, at: ++at })) await system.ready();
    }
    await system.settle();
  }

  async function advance() {
    system.advanceWatermark(ticks, (at += 1000));
    await system.settle();
  }

  figures.record = (1e6 * (await meanCost(1, () => push(records))).cpuMs) / records;
  figures.watermark = (await meanCost(watermarks, advance)).cpuMs;
  assert.equal((await system.metrics()).actors.second.watermark, at);
  const { cpuMs, ms } = await meanCost(
    checkpoints,
    () => system.checkpoint(),
    () => push(KEYS),
  );
  Object.assign(figures, { checkpoint: cpuMs, checkpointWait: ms });

  const counts = [];
  for await (const [, { count }] of system.scan(second)) counts.push(count);
  assert.deepEqual(counts, Array(KEYS).fill(pushed / KEYS));
  await system.stop();
  return figures;
}

/** Of one `work`, after as many again to warm up. `prepare` runs before each, and does not count. */
async function meanCost(times, work, prepare = () => {}) {
  const cost = { cpuMs: 0, ms: 0 };
  for (let time = -times; time < times; time++) {
    await prepare();
    const usage = process.cpuUsage();
    const ms = await elapsedMs(work);
    const { user, system } = process.cpuUsage(usage);
    if (time < 0) continue;
    cost.cpuMs += (user + system) / 1000 / times;
    cost.ms += ms / times;
  }
  return cost;
}
