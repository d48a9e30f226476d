// One job, between a source that makes its events and a sink that digests its results on the threads.
import { setTimeout as sleep } from 'node:timers/promises';
import { defineActor, defineApp, defineSink, defineSource, from } from 'keyloom';
import { numberOf } from '../tally/workload.js';
import { Digest } from '../windows/digest.js';
import { BATCH_EVENTS, eventAt, SPLITS } from './events.js';
import { flows } from './flows.js';

const digest = new Digest();
let warmSplits = 0;
let isReleased = false;

/** It tells how far its thread has come. A broadcast lets the splits go on after their warm-up. */
export const probe = defineActor({
  name: 'probe',
  open: ({ thread }) => thread,
  receive: (_, { resource }) => [resource, { digest: { ...digest }, warmSplits }],
  onBroadcast: () => void (isReleased = true),
});

const results = defineSink({
  name: 'results',
  open: () => ({
    write(records) {
      for (const { key, start, end, value, cart } of records) {
        if (cart) digest.add(numberOf(key), cart.items[0].item, cart.items[4].amount, cart.total);
        else digest.add(numberOf(key), start, end, value);
      }
    },
  }),
});

export default defineApp(import.meta.url, (args) => {
  const { job, keys, isPartitioned, warm, count } = JSON.parse(args.settings);

  function batchFrom(first) {
    const records = [];
    for (let index = first; index < first + BATCH_EVENTS; index++) records.push(eventAt(index, keys, isPartitioned));
    return { records, position: first };
  }

  const events = defineSource({
    name: 'events',
    splits: () => Array.from({ length: SPLITS }, (_, split) => String(split)),
    async *read(split) {
      let first = Number(split) * BATCH_EVENTS;
      for (; first < warm; first += SPLITS * BATCH_EVENTS) yield batchFrom(first);
      warmSplits++;
      while (!isReleased) await sleep(1);
      for (; first < warm + count; first += SPLITS * BATCH_EVENTS) yield batchFrom(first);
    },
  });
  return { actors: [probe], flows: flows[job](from(events), results) };
});
