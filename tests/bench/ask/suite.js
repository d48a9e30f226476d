// Round trips: `ask` beside a bare postMessage, and a durable `ask` beside the disk that it waits for.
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
