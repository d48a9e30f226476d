// Runs a job on two threads with checkpoints, and compares all its results with those of the plain loop.
import app from './app.js';
import { runJob } from './ends.js';
import { runLoop } from './loop.js';

export default function run(args) {
  return runJob(app, { threads: 2, ...args }, (settings) => runLoop(settings).digest);
}
