// How long a message waits under a steady load.
export default [
  {
    name: 'latency-100k',
    title: 'From due to handled, at half the top rate, with 100,000 keys and a checkpoint every second',
    headline: true,
    contestants: { keyloom: { file: 'keyloom.js', args: { keys: 100_000, share: 0.5, seconds: 5 } } },
    units: { topRate: 'M events/s', rate: 'M events/s', median: 'ms', p99: 'ms', worst: 'ms', checkpoints: '' },
    targets: [{ of: 'keyloom.p99', atMost: 10 }],
  },
];
