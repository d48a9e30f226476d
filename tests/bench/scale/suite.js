// How time and memory grow with keys, timers, events and threads, and how fast one host can send.
//
// - scale-keys, scale-timers, scale-events: the time for each key, timer or event at the usual size and at ten times
//   that. `held` is the thread's memory after a full collection. It moves in steps, as tables double, and counts room
//   that is reserved but not yet in use. A million timers nearly fill their table, and ten million fill three fifths of
//   theirs.
// - scale-threads: a flow of two keyed stages, so that every thread sends to every other. `record`, `watermark` and
//   `checkpoint` are the processor time of the whole process for one of each, and `checkpointWait` is by the clock.
//   Before each checkpoint 1,000 keys change. `rings` is the host's growth in array buffers, and `resident` that of the
//   process, both right after `start`. With more threads than cores, the times include switching between threads, and
//   each thread gets less work to warm up on. Read them as upper bounds.
// - host-or-source: `ceiling` is the host's rate with its waits for `ready()` left out, which no number of threads can
//   pass. The sources read the same events from memory on one thread or two, and parse nothing.
const THREADS = [1, 2, 4, 8, 16, 32, 64];
const THREAD_UNITS = {
  start: 'ms',
  rings: 'MB',
  resident: 'MB',
  record: 'ns',
  watermark: 'ms',
  checkpoint: 'ms',
  checkpointWait: 'ms',
};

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
    units: THREAD_UNITS,
  },
  {
    name: 'scale-watermark',
    title: 'The processor time of one watermark that passes two stages, on 32 threads and on 2',
    contestants: Object.fromEntries(
      [2, 32].map((threads) => [
        `threads-${threads}`,
        { file: 'threads.js', args: { threads, records: 200_000, watermarks: 300, checkpoints: 1 } },
      ]),
    ),
    units: THREAD_UNITS,
    targets: [{ of: 'threads-32.watermark', over: 'threads-2.watermark', atMost: 20 }],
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
