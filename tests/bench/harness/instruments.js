// What contestants measure with.
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

export async function elapsedMs(work) {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

export function millionsPerSecond(count, ms) {
  return count / ms / 1000;
}

/** Numbers in [0, 1) from a xorshift generator, so that every contestant gets the same input. */
export function seededRandom(seed = 0x2545f491) {
  let state = seed;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/** A full collection of the calling thread's heap. The second one waits for the first to free its array buffers. */
export function collectGarbage() {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  collect();
  collect();
}

/** A new folder, which is removed when the process ends. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'keyloom-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** For input that is costly to make. It outlives the process, and all checkouts share it. */
export function cacheFolder() {
  return process.env.KEYLOOM_BENCH_CACHE ?? join(tmpdir(), 'keyloom-bench-cache');
}

/** The size of all files under a folder, which may be in use. */
export function folderBytes(folder) {
  return readdirSync(folder, { recursive: true })
    .map((name) => statSync(join(folder, name), { throwIfNoEntry: false }))
    .reduce((sum, stats) => sum + (stats?.isFile() ? stats.size : 0), 0);
}

/** What the calling thread holds after a collection, on its heap and in array buffers. */
export function heldBytes() {
  collectGarbage();
  // Unlike `arrayBuffers`, `external` includes the WebAssembly memory that large key tables use.
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** Makes `calls` calls one at a time, after a fifth as many to warm up, and returns the time of each in µs. */
export async function timeCalls(calls, call) {
  const times = new Float64Array(calls);
  for (let index = -Math.ceil(calls / 5); index < calls; index++) {
    const startedAt = performance.now();
    await call();
    if (index >= 0) times[index] = (performance.now() - startedAt) * 1000;
  }
  return times;
}
