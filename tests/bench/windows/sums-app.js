// A sliding sum, between a source that makes its events and a sink that digests the results on the threads.
import { setTimeout as sleep } from 'node:timers/promises';
import { aggregates, defineActor, defineApp, defineSink, defineSource, from, slidingWindow } from 'keyloom';
import { BATCH_EVENTS, eventAt, SPLITS } from '../jobs/events.js';
import { keyOf, numberOf } from '../tally/workload.js';
import { Digest } from './digest.js';

const digest = new Digest();
let warmSplits = 0;
let isReleased = false;

/** `hotTenths` of the events are for key 0. */
export function sumEventAt(index, keys, hotTenths) {
  const event = eventAt(index, keys, false);
  if (event.item % 10 < hotTenths) event.user = keyOf(0);
  return event;
}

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
      for (const { key, start, end, value } of records) digest.add(numberOf(key), start, end, value);
    },
  }),
});

export default defineApp(import.meta.url, (args) => {
  const { keys, hotTenths, slideMs, slides, warm, count } = JSON.parse(args.settings);

  function batchFrom(first) {
    const records = [];
    for (let index = first; index < first + BATCH_EVENTS; index++) records.push(sumEventAt(index, keys, hotTenths));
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
  const aggregate = aggregates.sum(({ amount }) => amount);
  const sums = slidingWindow({ name: 'sums', size: slides * slideMs, slide: slideMs, aggregate });
  const timed = from(events).eventTime(({ at }) => at);
  return {
    actors: [probe],
    flows: [timed.keyBy(({ user }) => user).to(sums), from(sums.outputs.results).into(results)],
  };
});
