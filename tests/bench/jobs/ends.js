// The ends of a job: a source that makes its events, and a sink that digests its results on the threads.
import assert from 'node:assert/strict';
import { defineSink, defineSource } from 'keyloom';
import { defineGate, timeFromGate, waitAtGate } from '../checkpoints/gate.js';
import { numberOf } from '../tally/workload.js';
import { Digest } from '../windows/digest.js';
import { BATCH_EVENTS, SPLITS } from './events.js';

const digest = new Digest();

export const gate = defineGate(() => ({ ...digest }));

export function eventsOf(eventAt, { warm, count }) {
  function batchFrom(first) {
    const records = [];
    for (let index = first; index < first + BATCH_EVENTS; index++) records.push(eventAt(index));
    return { records, position: first };
  }

  return defineSource({
    name: 'events',
    splits: () => Array.from({ length: SPLITS }, (_, split) => String(split)),
    async *read(split) {
      let first = Number(split) * BATCH_EVENTS;
      for (; first < warm; first += SPLITS * BATCH_EVENTS) yield batchFrom(first);
      await waitAtGate();
      for (; first < warm + count; first += SPLITS * BATCH_EVENTS) yield batchFrom(first);
    },
  });
}

export const results = defineSink({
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

/** Times an app that has these ends, and compares all its results with what `expectedDigest` gives for the settings. */
export async function runJob(app, { threads, ...settings }, expectedDigest) {
  const { count } = settings;
  const { figures, reports } = await timeFromGate(app, gate, { threads, splits: SPLITS, count, settings });
  const all = new Digest();
  for (const report of reports) all.merge(report);
  assert.deepEqual(all, expectedDigest(settings));
  return figures;
}
