// The tally fed by a source with a split for each thread. Each split reads its share of the events, pass after pass.
import { setTimeout as sleep } from 'node:timers/promises';
import { defineActor, defineApp, defineSource, from } from 'keyloom';
import { collectGarbage } from '../harness/instruments.js';
import { tally } from '../tally/app.js';
import { makeEvents } from '../tally/workload.js';

const BATCH_EVENTS = 1000;

let isReleased = false;

/** A broadcast to it lets the sources go on after their first pass, so that all start the timed ones together. */
export const gate = defineActor({ name: 'gate', receive() {}, onBroadcast: () => void (isReleased = true) });

export default defineApp(import.meta.url, (args) => {
  const [keys, splits, passes] = [args.keys, args.splits, args.passes].map(Number);
  const events = defineSource({
    name: 'events',
    splits: () => Array.from({ length: splits }, (_, split) => String(split)),
    async *read(split) {
      const batches = batchesOf(makeEvents(keys), Number(split), splits);
      collectGarbage();
      for (let pass = 0; pass < passes; pass++) {
        while (pass > 0 && !isReleased) await sleep(1);
        for (const records of batches) yield { records, position: pass };
      }
    },
  });
  return {
    actors: [gate],
    flows: [
      from(events)
        .keyBy((event) => event.user)
        .to(tally),
    ],
  };
});

function batchesOf(events, split, splits) {
  const batches = [];
  for (let first = split * BATCH_EVENTS; first < events.length; first += splits * BATCH_EVENTS) {
    batches.push(events.slice(first, first + BATCH_EVENTS));
  }
  return batches;
}
