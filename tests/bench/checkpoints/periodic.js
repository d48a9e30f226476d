// Runs a system with a checkpoint every second, and proves that they were taken while the clock ran.
import assert from 'node:assert/strict';
import { temporaryFolder } from '../harness/instruments.js';

export function everySecond() {
  return { dir: temporaryFolder(), checkpoints: { interval: '1s' } };
}

/** Counts from now until the result is called, which gives the count. */
export function countCheckpoints(system) {
  const startedAt = performance.now();
  let checkpoints = 0;
  system.on('checkpoint', () => checkpoints++);
  return () => requireCheckpoints(checkpoints, (performance.now() - startedAt) / 1000);
}

/** A checkpoint that takes over a second delays the next, so the rule is lenient: one for every three seconds. */
export function requireCheckpoints(checkpoints, seconds) {
  const least = Math.max(1, Math.floor(seconds / 3));
  assert.ok(checkpoints >= least, `Only ${checkpoints} checkpoints ended in ${seconds.toFixed(1)} seconds.`);
  return checkpoints;
}
