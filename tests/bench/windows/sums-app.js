// A sliding sum, between the ends of a job.
import { aggregates, defineApp, from, slidingWindow } from 'keyloom';
import { eventsOf, gate, results } from '../jobs/ends.js';
import { eventAt } from '../jobs/events.js';
import { keyOf } from '../tally/workload.js';

/** `hotTenths` of the events are for key 0. */
export function sumEventAt(index, keys, hotTenths) {
  const event = eventAt(index, keys, false);
  if (event.item % 10 < hotTenths) event.user = keyOf(0);
  return event;
}

export default defineApp(import.meta.url, (args) => {
  const { keys, hotTenths, slideMs, slides, ...lengths } = JSON.parse(args.settings);
  const events = eventsOf((index) => sumEventAt(index, keys, hotTenths), lengths);
  const aggregate = aggregates.sum(({ amount }) => amount);
  const sums = slidingWindow({ name: 'sums', size: slides * slideMs, slide: slideMs, aggregate });
  const timed = from(events).eventTime(({ at }) => at);
  return {
    actors: [gate],
    flows: [timed.keyBy(({ user }) => user).to(sums), from(sums.outputs.results).into(results)],
  };
});
