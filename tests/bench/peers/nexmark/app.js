// One of the samples' queries, between a source that replays the events and a sink that digests the rows on the threads.
import { join } from 'node:path';
import { streamsOf } from '../../../../target/nexmark/events.js';
import { queries } from '../../../../target/nexmark/queries.js';
import { defineGate, waitAtGate } from '../../checkpoints/gate.js';
import { collectGarbage } from '../../harness/instruments.js';
import { defineApp, defineSink, defineSource, from } from '../../harness/keyloom.js';
import { Digest } from './digest.js';
import { replay } from './replay.js';
import { SPLITS } from './workload.js';

let digest;

export const gate = defineGate(() => ({ rows: digest.rows, hash: digest.hash }));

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
      await waitAtGate();
      while (next < allBatches) yield { records: batchAt(next), position: ++next };
    },
  });
  return { actors: [gate], flows: queries[query](streamsOf(from(events)), rows) };
});
