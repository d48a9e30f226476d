import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { mapState, type MapState } from '../../../actors/index.js';
import type { StateSpec } from '../../../actors/state/descriptors.js';
import { KeyBuffer } from '../../../runtime/codec/key.js';
import { StoredCodec } from '../../../runtime/codec/stored/stored-codec.js';
import { KeyedState } from '../../../runtime/state/keyed-state.js';
import { openLmdbBackend } from '../../../runtime/state/lmdb/lmdb-backend.js';
import { range } from '../probe.js';

const CACHE_BYTES = 100_000;

/** One actor with one map, on a disk that the test can hold up. */
function cached() {
  const folder = mkdtempSync(join(tmpdir(), 'keyloom-lmdb-'));
  const disk = { gate: Promise.resolve() as Promise<unknown> };
  let wake = () => {};
  const backend = openLmdbBackend({
    folder,
    thread: 0,
    layout: '',
    kept: undefined,
    warn: expect.fail,
    cacheBytes: CACHE_BYTES,
    io: (operation) => disk.gate.then(() => operation),
    wake: () => wake(),
    fail: (error) => expect.fail(String(error)),
  });
  onTestFinished(() => backend.close().then(() => rmSync(folder, { recursive: true })));
  const time = { now: 0, expiryWatermark: 0, firstWatermark: 0 };
  const settings = { codec: new StoredCodec({}), checksWrites: true, seed: 12345 };
  const state = new KeyedState('actor', [{ ...(mapState() as StateSpec), name: 'map' }], time, settings);
  state.backing = backend.attach(state);
  const key = new KeyBuffer();

  return {
    backend,
    state,
    disk,
    fileBytes: () => statSync(join(folder, '0.mdb')).size,
    turn: <R>(name: string, work: (map: MapState<number, string>) => R) =>
      state.within(state.slotFor(key.setText(name)), () => work(state.handles.all[0] as MapState<number, string>)),
    async makeRoom() {
      for (;;) {
        while (backend.step());
        if (!backend.isBlocked) return;
        await new Promise<void>((resolve) => (wake = resolve));
      }
    },
  };
}

test('the cache stays within its size, however many keys there are', async () => {
  const { state, turn, makeRoom } = cached();
  for (const n of range(5000)) {
    turn(`k${n}`, (map) => map.put(n, 'x'));
    await makeRoom();
  }
  expect(state.liveKeys).toBe(5000);
  expect(state.table.slotLimit).toBeLessThan(250);
  expect(turn('k0', (map) => map.get(0))).toBe('x');
});

test('turns wait while the disk is behind, and go on once it has caught up', async () => {
  const { backend, disk, turn, makeRoom } = cached();
  let release!: () => void;
  disk.gate = new Promise<void>((resolve) => (release = resolve));
  let keys = 0;
  for (; !backend.isBlocked && keys < 1000; backend.step()) turn(`k${keys++}`, (map) => map.put(0, 'x'.repeat(1000)));
  while (backend.step());
  expect(backend.isBlocked).toBe(true);
  expect(keys).toBeLessThan(CACHE_BYTES / 1000);
  release();
  await makeRoom();
  expect(range(keys).map((n) => turn(`k${n}`, (map) => map.get(0)?.length))).toEqual(range(keys).map(() => 1000));
});

test('the rows of a large map that is cleared make room for others', async () => {
  const { turn, makeRoom, fileBytes } = cached();
  const sizes = [];
  for (const round of range(24)) {
    turn(`k${round - 1}`, (map) => map.clear());
    turn(`k${round}`, (map) => map.putAll(range(1000).map((n) => [n, 'x'.repeat(200)])));
    await makeRoom();
    sizes.push(fileBytes());
  }
  expect(sizes[23]).toBeLessThan(1.5 * sizes[7]);
});

test('a large map on disk is empty only when its last entry is removed', async () => {
  const { turn, makeRoom } = cached();
  for (const first of [0, 1500]) {
    turn('a', (map) => map.putAll(range(2000, first).map((n) => [n, 'x'])));
    await makeRoom();
  }
  turn('a', (map) => range(3499).forEach((n) => map.remove(n)));
  expect(turn('a', (map) => [map.isEmpty(), [...map.keys()]])).toEqual([false, [3499]]);
  expect(turn('a', (map) => (map.remove(3499), map.isEmpty()))).toBe(true);
});
