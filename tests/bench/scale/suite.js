// How time and memory grow with keys, timers, events and threads, and how fast one host can send.
const THREADS = [1, 2, 4, 8, 16, 32, 64];

export default [
  tenfold('keys', 'A million keys and ten million', (times) => ({ keys: times * 1_000_000 }), {
    create: 'ns',
    update: 'ns',
    held: 'bytes a key',
  }),
  tenfold('timers', 'A million timers and ten million', (times) => ({ timers: times * 1_000_000 }), {
    register: 'ns',
    fire: 'ns',
    held: 'bytes a timer',
  }),
  tenfold(
    'events',
    '6 million events and 60 million over 100,000 keys, with a checkpoint every second',
    (times) => ({ keys: 100_000, passes: times * 3 }),
    { event: 'ns', held: 'MB', disk: 'MB' },
  ),
  {
    name: 'scale-threads',
    title: 'What 1 to 64 threads cost in memory, and in processor time for a record, a watermark and a checkpoint',
    rounds: 1,
    isGrid: true,
    contestants: Object.fromEntries(
      THREADS.map((threads) => [
        `threads-${threads}`,
        {
          file: 'threads.js',
          args: { threads, records: 1_000_000, watermarks: 10, checkpoints: 4 },
        },
      ]),
    ),
    units: {
      start: 'ms',
      rings: 'MB',
      resident: 'MB',
      record: 'ns',
      watermark: 'ms',
      checkpoint: 'ms',
      checkpointWait: 'ms',
    },
  },
  {
    name: 'host-or-source',
    title: 'The tally of 100,000 keys, sent by the host or read by sources on the threads',
    contestants: {
      host: { file: 'host.js', args: { keys: 100_000 } },
      'one-source': { file: 'source.js', args: { keys: 100_000, threads: 1 } },
      'two-sources': { file: 'source.js', args: { keys: 100_000, threads: 2 } },
    },
    units: { rate: 'M events/s', ceiling: 'M events/s' },
    targets: [
      { of: 'host.ceiling', over: 'host.rate' },
      { of: 'two-sources.rate', over: 'one-source.rate' },
      { of: 'two-sources.rate', over: 'host.rate' },
    ],
  },
];

/** Ten times the size may cost twice as much for each unit, as caches miss more often, and half as much more memory. */
function tenfold(what, title, argsOf, units) {
  // The folder's size swings between compactions, so one reading has no bound. The soak judges its peaks.
  const judged = Object.keys(units).filter((figure) => figure !== 'disk');
  return {
    name: `scale-${what}`,
    title,
    rounds: 1,
    contestants: { usual: { file: `${what}.js`, args: argsOf(1) }, tenfold: { file: `${what}.js`, args: argsOf(10) } },
    units,
    targets: judged.map((figure) => ({
      of: `tenfold.${figure}`,
      over: `usual.${figure}`,
      atMost: figure === 'held' ? 1.5 : 2,
    })),
  };
}
