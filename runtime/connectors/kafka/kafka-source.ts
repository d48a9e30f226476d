/** The source that reads topics. The host finds the partitions and their offsets, and the threads fetch the records. */
import { defineSource, type Source } from '../../../actors/source.js';
import { Cluster } from './cluster/cluster.js';
import { Fetcher } from './source/fetcher.js';
import { GroupOffsets } from './source/group-offsets.js';
import { PartitionFinder } from './source/partition-finder.js';
import type { Position } from './source/position.js';
import { readPartition } from './source/read-partition.js';
import { checkSourceOptions, type KafkaRecord, type KafkaSourceOptions } from './source/source-options.js';

/** Committed records, exactly once. Each partition is one split. A tombstone has the value null, unless skipped. */
export function kafkaSource<Value = unknown, Key = string>(
  name: string,
  options: KafkaSourceOptions<Value, Key> & { skipTombstones: true },
): Source<KafkaRecord<Value, Key>>;
export function kafkaSource<Value = unknown, Key = string>(
  name: string,
  options: KafkaSourceOptions<Value, Key>,
): Source<KafkaRecord<Value | null, Key>>;
export function kafkaSource(name: string, options: KafkaSourceOptions<unknown, unknown>): Source<unknown> {
  const settings = checkSourceOptions(name, options);
  const { connection, group } = settings;
  // One definition may serve many runs, each with a signal of its own.
  const finders = new WeakMap<AbortSignal, PartitionFinder>();
  const fetchers = new WeakMap<AbortSignal, Fetcher>();
  // The last offsets are committed after the signal has aborted, so this lasts as long as the thread.
  let offsets: GroupOffsets | undefined;

  return defineSource<unknown, Position>({
    name,
    open(context) {
      const finder = new PartitionFinder(settings, context);
      finders.set(context.signal, finder);
      return finder.open();
    },
    splits: ({ signal }) => finders.get(signal)!.splits(),
    read(_split, position, context) {
      const { signal } = context;
      if (!fetchers.has(signal)) fetchers.set(signal, new Fetcher(new Cluster(connection, signal)));
      return readPartition(fetchers.get(signal)!, position!, settings, context);
    },
    committed:
      group === undefined
        ? undefined
        : (split, position) => (offsets ??= new GroupOffsets(new Cluster(connection), group)).commit(split, position),
  });
}
