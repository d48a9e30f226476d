// A workload nearer to a real program than the tally, beside a hand-written worker that does the same.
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
    ],
  },
];
