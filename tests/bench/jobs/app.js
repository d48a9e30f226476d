// One of the jobs, between its ends.
import { defineApp, from } from 'keyloom';
import { eventsOf, gate, results } from './ends.js';
import { eventAt } from './events.js';
import { flows } from './flows.js';

export default defineApp(import.meta.url, (args) => {
  const { job, keys, isPartitioned, ...lengths } = JSON.parse(args.settings);
  const events = eventsOf((index) => eventAt(index, keys, isPartitioned), lengths);
  return { actors: [gate], flows: flows[job](from(events), results) };
});
