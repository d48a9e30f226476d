// The tally on Flink's RocksDB backend, with as much managed memory as Keyloom has cache.
import { makeOutgrowingEvents } from '../../tally/outgrowing.js';
import { checkTallies } from '../../tally/workload.js';
import { runJob } from './job.js';

export default async function run({ cacheMb, parallelism, options, ...sizes }) {
  const { warm, timed } = makeOutgrowingEvents(sizes);
  const events = warm.concat(timed);
  const { figures, tallies } = await runJob({
    events,
    warmEvents: warm.length,
    timedEvents: timed.length,
    job: { kind: 'tally' },
    parallelism,
    options: {
      'state.backend.type': 'rocksdb',
      'taskmanager.memory.managed.size': `${cacheMb}m`,
      'execution.checkpointing.incremental': true,
      'state.backend.rocksdb.use-bloom-filter': true,
      // Whole filters and indexes would not stay in a small cache, and every read would load them again.
      'state.backend.rocksdb.memory.partitioned-index-filters': true,
      // A read that misses the cache would otherwise decompress a block.
      'state.backend.rocksdb.compression.per.level': 'NO_COMPRESSION',
      ...options,
    },
  });
  await checkTallies(tallies, { events, keys: sizes.keys, passes: 1 });
  return figures;
}
