import { expect, test } from 'vitest';
import { verdictOf } from '../../runtime/load/verdict.js';

test.for([
  // The case; the machine's cores; the load of the sender, of the threads, and on the cores; the share of a fixed rate.
  ['a rate that was kept', 'none', 8, 0.2, [0.3, 0.3], 0.8, 0.999],
  ['a rate that was kept with nothing to spare', 'none', 2, 0.99, [0.99], 2, 0.98],
  ['a rate that the sender could not make', 'sender', 8, 1, [0.3, 0.3], 1.6, 0.9],
  ['cheap turns', 'sender', 8, 0.99, [0.4, 0.4], 1.8],
  ['cheap turns, where sender and thread each have one of two cores', 'sender', 2, 1, [0.9], 1.95],
  ['a slow sender, with more threads than cores', 'sender', 2, 1, [0.02, 0.02, 0.02, 0.02], 1.1],
  ['a slow sender and a hot key', 'sender', 8, 1, [0.87, 0.1], 2],
  ['a hot key', 'hot-thread', 8, 0.1, [0.2, 0.99, 0.2, 0.2], 1.7],
  ['a hot key on busy cores', 'hot-thread', 2, 0.3, [1, 0.5], 1.8],
  ['a single thread', 'hot-thread', 2, 0.5, [1], 1.5],
  ['even load with cores to spare', 'threads', 8, 0.1, [0.97, 0.99], 2.1],
  ['async turns that compute after an await', 'threads', 8, 0.1, [0.1, 0.1], 2.05],
  ['a thread on every core', 'cores', 2, 0.05, [0.98, 0.97], 1.97],
  ['threads that take turns with the sender', 'cores', 2, 0.8, [0.6, 0.6], 1.9],
  ['one core', 'cores', 1, 0.6, [0.7], 1],
  ['cores that other processes use', 'cores', 2, 0.05, [0.98, 0.97], 0.9],
  ['async turns that wait', 'waiting', 8, 0.05, [0.1, 0.1], 0.3],
])('%s gives the limit %s', ([, kind, cores, sender, threads, used, shareOfRate]) => {
  expect(verdictOf({ busy: { sender, threads, cores: used }, cores, shareOfRate }).kind).toBe(kind);
});

test('names the hot thread, with the evidence', () => {
  const busy = { sender: 0.1, threads: [0.2, 0.99, 0.4], cores: 1.7 };
  expect(verdictOf({ busy, cores: 8 }).reason).toContain('Thread 1 was busy 99% of the time, and the others 30%.');
});
