// One of the samples' queries, between a source that replays the events and a sink that digests the rows on the threads.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { streamsOf } from '../../../../target/nexmark/events.js';
import { queries } from '../../../../target/nexmark/queries.js';
import { collectGarbage } from '../../harness/instruments.js';
import { defineActor, defineApp, defineSink, defineSource, from } from '../../harness/keyloom.js';
import { Digest } from './digest.js';
import { replay } from './replay.js';
import { SPLITS } from './workload.js';

let digest;
let warmSplits = 0;
let isReleased = false;

/** It tells how far its thread has come. A broadcast lets the splits go on after their warm-up. */
export const probe = defineActor({
  name: 'probe',
  open: ({ thread }) => thread,
  receive: (_, { resource }) => [resource, { rows: digest.rows, hash: digest.hash, warmSplits }],
  onBroadcast: () => void (isReleased = true),
});

const rows = defineSink({
  name: 'rows',
  open: () => ({
    write(records) {
      for (const row of records) digest.add(row);
    },
  }),
});

export default defineApp(import.meta.url, (args) => {
  const { query, isUpdating, folder, warmBatches, allBatches } = JSON.parse(args.settings);
  digest = new Digest(isUpdating);
  const events = defineSource({
    name: 'events',
    splits: () => Array.from({ length: SPLITS }, (_, split) => String(split)),
    async *read(split) {
      const batchAt = replay(join(folder, split));
      collectGarbage();
      let next = 0;
      while (next < warmBatches) yield { records: batchAt(next), position: ++next };
      warmSplits++;
      while (!isReleased) await sleep(1);
      while (next < allBatches) yield { records: batchAt(next), position: ++next };
    },
  });
  return { actors: [probe], flows: queries[query](streamsOf(from(events)), rows) };
});
