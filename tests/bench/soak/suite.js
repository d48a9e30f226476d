// A long run at a steady rate, in which nothing may pile up. `--set minutes=2` shortens it.
//
// Both backends run at the same time, each on two threads with a checkpoint every second. Each key is new, gets four
// events, and is never seen again. It has an event-time timer that each event moves, a processing-time timer, and a
// list and a map that only their TTL removes. LMDB's cache is 1 MB a thread. Every key must end once with the right
// sum, and at the end no key or timer may be left.
//
// Private memory, the size of `dir` and open files are sampled twice a second, which needs Linux. `early` and `late`
// are the 95th percentiles in the second quarter of the run and in the last. The folder's size swings by about a half
// between compactions, so its peaks are a restless measure, and may miss their bound while other work keeps the disk
// busy.
const BACKENDS = ['heap', 'lmdb'];
const UNITS = { Memory: 'MB', Disk: 'MB', Files: 'open' };

export default [
  {
    name: 'soak',
    title: 'Keys that come and go, with TTL, timers and checkpoints: the second quarter of the run, and the last',
    long: true,
    rounds: 1,
    isPaced: true,
    timeoutMs: 0,
    contestants: Object.fromEntries(
      BACKENDS.map((backend) => [
        backend,
        { file: 'keyloom.js', args: { backend, minutes: 20, eventsPerSecond: 5000 } },
      ]),
    ),
    units: {
      keys: 'M keys',
      checkpoints: '',
      ...Object.fromEntries(
        Object.entries(UNITS).flatMap(([figure, unit]) => ['early', 'late'].map((part) => [part + figure, unit])),
      ),
    },
    targets: BACKENDS.flatMap((backend) =>
      Object.keys(UNITS).map((of) => ({ of: `${backend}.late${of}`, over: `${backend}.early${of}`, atMost: 1.15 })),
    ),
  },
];
