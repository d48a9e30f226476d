// What a system costs by being there: memory for its keys, and processor and disk while nothing happens.
//
// - memory: `held` is the growth of the heap and of the memory outside it, on the host and the thread, after a full
//   collection. `resident` is the growth of the process. `map` is the plain loop's Map.
// - idle: the processor time of the whole process over four seconds, with 10,000 pending timers. `growth` is that of
//   the checkpoint folder.
const keys = 1_000_000;

export default [
  {
    name: 'memory',
    title: 'Memory for each of a million keys that hold a count and a sum',
    rounds: 1,
    contestants: {
      keyloom: { file: 'memory.js', args: { keys } },
      map: { file: 'map-memory.js', isPeer: true, args: { keys } },
    },
    units: { held: 'bytes a key', resident: 'bytes a key' },
    targets: [{ of: 'keyloom.held', atMost: 120 }],
  },
  {
    name: 'idle',
    title: 'Two threads that hold state and timers, and get no mail',
    rounds: 1,
    contestants: {
      keyloom: { file: 'idle.js', args: { hasDir: false } },
      'with-dir': { file: 'idle.js', args: { hasDir: true } },
    },
    units: { cpu: '% of a core', growth: 'bytes' },
    targets: [
      { of: 'keyloom.cpu', atMost: 1 },
      { of: 'with-dir.cpu', atMost: 1 },
      { of: 'with-dir.growth', atMost: 0, inEveryRound: true },
    ],
  },
];
