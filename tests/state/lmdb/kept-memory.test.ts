/** What a start on kept LMDB files knows without reading the log. */
import { defineActor, defineApp, valueState } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, onTestFinished, test } from 'vitest';
import { RecordSorter } from '../../../dist/runtime/checkpoint/loading/record-sorter.js';
import { LiveBytes } from '../../../dist/runtime/checkpoint/writing/live-bytes.js';
import { KeyBuffer } from '../../../dist/runtime/codec/key.js';
import { freshStatus } from '../../../dist/runtime/host/status/snapshot.js';
import { KeyWalk } from '../../../dist/runtime/state/sweeps/key-walk.js';
import { ThreadStorage } from '../../../dist/runtime/worker/saving/thread-storage.js';
import { Worker } from '../../../dist/runtime/worker/worker.js';
import { filesIn, newFolder, range, warnings } from '../../checkpoint/drive.js';
import { plant } from '../../simulation/plant.js';

const notes = (options = {}) =>
  defineActor({
    name: 'notes',
    state: { note: valueState(options) },
    receive: (note, { state }) => (note === null ? state.note.clear() : state.note.update(note)),
  });

async function keeping(actor) {
  const app = defineApp(import.meta.url, { actors: [actor] });
  const system = await startTest(app, { threads: 1, backend: 'lmdb', cacheMb: 0.05 });
  const dir = (system.platform.realDir = newFolder());
  onTestFinished(() => system.kill());
  await system.crash();
  let loads = 0;
  plant(RecordSorter.prototype, 'runs', (runs, run) => (loads++, runs(run)));
  return {
    system,
    dir,
    metrics: async () => (await freshStatus(system.supervisor)).actors[0],
    async restart() {
      await system.stop();
      await system.crash();
      expect(loads).toBe(0);
    },
  };
}

test('counts the keys and their stored bytes as before the stop, without those that were cleared', async () => {
  const actor = notes();
  const { system, metrics, restart } = await keeping(actor);
  for (const key of range(2000)) system.send(actor, key, 'x');
  for (const key of range(50)) system.send(actor, key, null);
  await system.settle();
  await system.checkpoint();
  const { storedBytes } = await metrics();
  expect(storedBytes).toBeGreaterThan(10_000);
  await restart();
  expect(await metrics()).toMatchObject({ keys: 1950, storedBytes });
  expect([await system.state(actor, 49), await system.state(actor, 50)]).toEqual([{}, { note: 'x' }]);
});

test('knows how much of the log is live, and follows it as keys go', async () => {
  const actor = notes();
  const { system, restart } = await keeping(actor);
  let live;
  plant(LiveBytes.prototype, 'restore', function (restore, samples) {
    restore(samples);
    live = [this];
  });
  for (const key of range(1000)) system.send(actor, key, 'x'.repeat(185));
  await restart();
  expect(live[0].total / 200_000).toBeCloseTo(1, 0);
  for (const key of range(1000)) system.send(actor, key, null);
  await system.settle();
  await system.checkpoint();
  expect(live[0].total).toBe(0);
});

test('removes what expires and is never read, though the stop came in the middle of a sweep', async () => {
  const actor = notes({ ttl: '1m' });
  const { system, metrics, restart } = await keeping(actor);
  for (const key of range(2000)) system.send(actor, key, 'x');
  await system.advanceClock('50s');
  // These push the first ones out of the cache.
  for (const key of range(2000)) system.send(actor, `new ${key}`, 'x');
  await system.settle();
  let steps = 0;
  let stopped;
  plant(KeyWalk.prototype, 'advance', (advance, count, visit) => {
    if (++steps === 1) stopped = restart().then(() => (steps = -Infinity));
    // Until the stop is over, the sweep gets nowhere.
    if (steps < 0) advance(count, visit);
  });
  await system.advanceClock('11s').catch(() => {});
  await stopped;
  await system.advanceClock('20s');
  expect((await metrics()).keys).toBe(2000);
});

test('keeps no files if state has changed since the last checkpoint', async () => {
  const actor = notes();
  const { system, dir } = await keeping(actor);
  plant(ThreadStorage.prototype, 'keep', function (keep) {
    const [state] = this.states;
    state.within(state.slotFor(new KeyBuffer().setText('a')), () => state.handles.all[0].update('unlogged'));
    return keep();
  });
  await system.stop();
  expect(filesIn(dir)).toEqual([]);
});

test('stops in time without keeping the files, and says so', async () => {
  const actor = notes();
  const { system, dir } = await keeping(actor);
  const printed = warnings();
  plant(Worker.prototype, 'keep', () => new Promise(() => {}));
  system.send(actor, 'a', 'x');
  await system.settle();
  await system.stop({ timeout: 30 });
  expect([filesIn(dir), printed]).toEqual([[], [expect.stringContaining('builds the LMDB files anew')]]);
  await system.crash();
  expect(await system.state(actor, 'a')).toEqual({ note: 'x' });
});
