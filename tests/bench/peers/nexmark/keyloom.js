// Runs a query of samples/nexmark on two threads with checkpoints. Once the events are cached it needs no Java.
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { timeFromGate } from '../../checkpoints/gate.js';
import { describe } from './digest.js';
import { prepareEvents, SPLITS } from './workload.js';

export default async function run({ query, isUpdating, warm, count, threads = 2 }) {
  const settings = { query, isUpdating, ...(await prepareEvents({ warm, count })) };
  compileSamples();
  const { default: app, gate } = await import('./app.js');
  const { figures, reports } = await timeFromGate(app, gate, { threads, splits: SPLITS, count, settings });
  return { ...figures, digest: describe(reports) };
}

/** So that the threads run plain JavaScript, with no loader beside them. */
function compileSamples() {
  const absWorkingDir = fileURLToPath(new URL('../../../../', import.meta.url));
  buildSync({ absWorkingDir, entryPoints: ['samples/nexmark/*.ts'], outdir: 'target/nexmark', format: 'esm' });
}
