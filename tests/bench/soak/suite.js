// A long run at a steady rate, in which nothing may pile up. `--set minutes=2` shortens it.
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
