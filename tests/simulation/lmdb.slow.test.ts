import { expect, it } from 'vitest';
import { LiveBytes } from '../../dist/runtime/checkpoint/writing/live-bytes.js';
import { RecordWriter } from '../../dist/runtime/state/records/record-writer.js';
import { plant } from './plant.js';
import { drawScenario } from './scenario.js';
import { simulate } from './simulate.js';

async function simulateOnLmdb(count) {
  for (let seed = 1, left = count; left > 0; seed++) {
    if (!drawScenario(seed).backends.includes('lmdb')) continue;
    await simulate(seed);
    left--;
  }
}

it('the engine ends as the model does when starts take over the files of LMDB', async () => {
  let takeOvers = 0;
  plant(LiveBytes.prototype, 'restore', (restore, samples) => (takeOvers++, restore(samples)));
  await simulateOnLmdb(12);
  expect(takeOvers).toBeGreaterThan(3);
});

it('the simulation notices when a stop leaves out the timers of keys that are on disk', async () => {
  let isInFullRecord = false;
  plant(RecordWriter.prototype, 'writeAll', (writeAll, ...args) => {
    isInFullRecord = true;
    try {
      writeAll(...args);
    } finally {
      isInFullRecord = false;
    }
  });
  plant(RecordWriter.prototype, 'writeTimers', (writeTimers, ...args) => isInFullRecord && writeTimers(...args));
  await expect(simulateOnLmdb(100)).rejects.toThrow(/^Seed \d+ failed/);
});
