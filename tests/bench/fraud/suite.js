// A workload nearer to a real program than the tally, beside a hand-written worker that does the same.
//
// Half a million payments over 100,000 cards, each of four nested objects, are timed as the tally's events are. A card
// has a profile object and a list, with a TTL, of its payments in the last ten minutes. Three rules raise alerts, which
// go back to the host, and every alert is compared with those of a plain loop. The TTL is an hour, so items are stamped
// and checked but none expires. `checkpointed` has a `dir`, and a checkpoint every second.
//
// Not like for like: the worker changes one record in place, keeps the list as a flat array of numbers, and reads the
// clock once a batch. It saves nothing, and cannot undo a turn that throws. Keyloom pays for cache misses on each
// card's objects, for the copies that `get`, `filter` and `update` make of the list, and for reading the clock in every
// turn, for the TTL.
const args = { keys: 100_000, count: 500_000 };

export default [
  {
    name: 'fraud-100k',
    title: 'The fraud detector over 100,000 cards',
    headline: true,
    contestants: {
      keyloom: { file: 'keyloom.js', args },
      worker: { file: 'worker.js', isPeer: true, args },
      checkpointed: { file: 'keyloom.js', args: { ...args, hasDir: true } },
    },
    units: { rate: 'M events/s', alerts: '% of events' },
    targets: [
      {
        of: 'keyloom.rate',
        over: 'worker.rate',
        atLeast: 1.5,
        chart: ['A hand-written worker', 'Fraud detector, 100k keys'],
      },
      {
        of: 'checkpointed.rate',
        over: 'worker.rate',
        chart: ['A hand-written worker', 'Fraud detector, 100k keys, checkpointed'],
      },
    ],
  },
];
