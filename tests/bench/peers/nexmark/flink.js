// Runs a query on Flink's heap backend. `api` is 'sql' or 'stream'.
import assert from 'node:assert/strict';
import { millionsPerSecond } from '../../harness/instruments.js';
import { runFlink } from '../java.js';
import { describe } from './digest.js';
import { BATCH_EVENTS, prepareEvents, SPLITS, STEPS } from './workload.js';

/** As Nexmark's own settings for Flink have it. */
const MINI_BATCHES = {
  'table.exec.mini-batch.enabled': true,
  'table.exec.mini-batch.allow-latency': '2s',
  'table.exec.mini-batch.size': 50_000,
};

export default async function run({ query, api, isUpdating, warm, count, heapGb, options }) {
  const { ns, processorNs, checkpoints, warmCheckpoints, ...digest } = await runFlink(
    'nexmark',
    'keyloom.nexmark.Bench',
    {
      heapGb,
      parallelism: SPLITS,
      bench: { query, api, isUpdating, batchEvents: BATCH_EVENTS, ...STEPS, ...(await prepareEvents({ warm, count })) },
      options: {
        'state.backend.type': 'hashmap',
        // The job would wait for one more, after the clock has stopped.
        'execution.checkpointing.checkpoints-after-tasks-finish': false,
        ...MINI_BATCHES,
        'table.optimizer.agg-phase-strategy': 'TWO_PHASE',
        'table.local-time-zone': 'UTC',
        // Window aggregates buffer their records here.
        'taskmanager.memory.managed.size': '512m',
        ...options,
      },
    },
  );
  // One checkpoint of a large state may outlast the timed part, so no number of them can be required there.
  assert.ok(warmCheckpoints + checkpoints > 0, 'Flink completed no checkpoint.');
  return {
    rate: millionsPerSecond(count, ns / 1e6),
    processor: processorNs / count,
    checkpoints,
    digest: describe([digest]),
  };
}
