// Runs the second round of `shelves` on a dir, and stops. It kills its process just before or after one call of `fs`.
// Threads run this file too, as `--import` names it.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { isMainThread } from 'node:worker_threads';

const { options, when, call, pattern, skips = 0 } = JSON.parse(process.env.KILLED_AT);
const original = fs[call];
let matches = 0;
fs[call] = (...args) => {
  const isDue = new RegExp(pattern).test(args.join(' ')) && matches++ === skips;
  if (isDue && when === 'before') process.kill(process.pid, 'SIGKILL');
  const result = original(...args);
  if (isDue) process.kill(process.pid, 'SIGKILL');
  return result;
};
syncBuiltinESMExports();

if (isMainThread) {
  const { start } = await import('keyloom');
  const { default: app, sendRound } = await import('./shelves.js');
  const system = await start(app, options);
  sendRound(system, 1);
  await system.stop();
}
