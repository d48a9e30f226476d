// A count by window, from an input to a sink that digests the results on the thread.
import { defineActor, defineApp, defineSink, from, input, sessionWindow, tumblingWindow } from 'keyloom';
import { numberOf } from '../tally/workload.js';
import { Digest } from './digest.js';

const aggregate = {
  createAccumulator: () => 0,
  add: (_, count) => count + 1,
  getResult: (count) => count,
  merge: (a, b) => a + b,
};

const digest = new Digest();

const results = defineSink({
  name: 'results',
  open: () => ({
    write(records) {
      for (const { key, start, end, value } of records) digest.add(numberOf(key), start, end, value);
    },
  }),
});

export const clicks = input('clicks');
export const digestSoFar = defineActor({
  name: 'digest-so-far',
  open: ({ thread }) => thread,
  receive: (_, { resource }) => [resource, { ...digest }],
});

export default defineApp(import.meta.url, ({ kind, lengthMs }) => {
  const counts =
    kind === 'session'
      ? sessionWindow({ name: 'counts', gap: Number(lengthMs), aggregate })
      : tumblingWindow({ name: 'counts', size: Number(lengthMs), aggregate });
  return {
    actors: [digestSoFar],
    flows: [
      from(clicks)
        .eventTime((event) => event.at)
        .keyBy((event) => event.user)
        .to(counts),
      from(counts.outputs.results).into(results),
    ],
  };
});
