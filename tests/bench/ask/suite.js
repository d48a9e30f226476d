// Round trips: `ask` beside a bare postMessage, and a durable `ask` beside the disk that it waits for.
//
// - ask-round-trip: asks one at a time, beside a postMessage to a worker and back.
// - durable-ask: `single` makes durable asks one at a time. `thousand` has 1,000 callers that each ask again as soon as
//   they have their reply. `fdatasync` appends 128 bytes to a file and syncs it, on the same disk. A durable reply
//   waits for two syncs in a row, the thread's and then the commit record's, and for four wake-ups between
//   threads: the ask, the thread's report, and the commit's way to the thread pool and back.
export default [
  {
    name: 'ask-round-trip',
    title: 'One ask at a time',
    contestants: {
      keyloom: { file: 'one-at-a-time.js', args: { calls: 20_000, isDurable: false } },
      'post-message': { file: 'post-message.js', isPeer: true, args: { calls: 20_000 } },
    },
    units: { median: 'µs', p99: 'µs', rate: 'a second' },
    targets: [{ of: 'keyloom.median', over: 'post-message.median', atMost: 1 }],
  },
  {
    name: 'durable-ask',
    title: 'Replies that wait for a checkpoint',
    contestants: {
      single: { file: 'one-at-a-time.js', args: { calls: 1000, isDurable: true } },
      thousand: { file: 'many-at-once.js', args: { callers: 1000, callsEach: 100 } },
      fdatasync: { file: 'fdatasync.js', isPeer: true, args: { calls: 1000 } },
    },
    units: { median: 'µs', p99: 'µs', rate: 'a second' },
    targets: [
      { of: 'single.median', over: 'fdatasync.median', atMost: 6 },
      { of: 'thousand.rate', over: 'single.rate', atLeast: 50 },
      { of: 'thousand.rate', over: 'fdatasync.rate' },
    ],
  },
];
