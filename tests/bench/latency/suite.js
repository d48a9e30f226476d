// How long a message waits under a steady load.
//
// The tally runs flat out for at least three seconds with a checkpoint every second, which gives `topRate`. The host
// then sends at half that rate on a fixed schedule: one pass to warm up, and then at least five seconds. Latency runs
// from when a message was due until its turn, so a stall counts against every message behind it. The host wakes once a
// millisecond, and that wait counts too. A random one in a hundred messages is timed.
//
// The target holds only while the machine has its cores to itself: at half the top rate, every stall takes as long
// again to clear. With a fifth of the time stolen, p99 is several times as high.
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
