// Counts by window over the tally's events, beside the tally itself. A key gets an event every 100 seconds on average.
//
// The events, a millisecond apart, go from an input through a counting window to a sink. All results are compared with
// those of a plain loop, by a hash. The rate depends on how many events share a window, which `perWindow` gives.
//
// The measures of slides and of a hot key are sums over the events of the jobs, from two splits, with a checkpoint every
// second. The warm-up fills the longest window. The timing ends when the last window has fired, so it includes one more
// result for each key and slide. `processor` is the time of the whole process on all cores, for each event.
const keys = 100_000;
const MINUTE = 60_000;

export default [
  {
    name: 'windows-100k',
    title: 'Windows of 15 minutes and sessions with a gap of 4, which hold about ten events each',
    ...beside(15 * MINUTE, 4 * MINUTE),
    targets: [
      { of: 'tumbling.rate', over: 'tally.rate', atLeast: 0.4 },
      { of: 'session.rate', over: 'tally.rate', atLeast: 0.2 },
    ],
  },
  {
    name: 'short-windows-100k',
    title: 'Windows and gaps of one minute, so that most events open a window of their own',
    long: true,
    ...beside(MINUTE, MINUTE),
    targets: [
      { of: 'tumbling.rate', over: 'tally.rate' },
      { of: 'session.rate', over: 'tally.rate' },
    ],
  },
  slides('window-slides', 'A sliding sum with 1,440 slides and with 2, where a pane has 100 events', {
    keys: 100,
    slideMs: 10_000,
    warm: 16_000_000,
    count: 40_000_000,
  }),
  {
    ...slides('sparse-window-slides', 'The same where a pane has one event, and each event makes a result', {
      keys: 1000,
      slideMs: 1000,
      warm: 2_000_000,
      count: 8_000_000,
    }),
    headline: false,
  },
  {
    name: 'window-hot-key',
    title: 'A sum by the minute over 1,000 keys, with 90% of the events on one',
    headline: true,
    contestants: Object.fromEntries(
      Object.entries({ one: 1, two: 2 }).map(([name, threads]) => [
        name,
        sums({ threads, keys: 1000, hotTenths: 9, slideMs: MINUTE, slides: 1, warm: 2_000_000, count: 40_000_000 }),
      ]),
    ),
    units: { rate: 'M events/s', processor: 'ns', checkpoints: '' },
    targets: [{ of: 'two.rate', over: 'one.rate', atLeast: 1.6 }],
  },
];

function slides(name, title, settings) {
  const withSlides = (count) => sums({ threads: 2, hotTenths: 0, slides: count, ...settings });
  return {
    name,
    title,
    headline: true,
    contestants: { many: withSlides(1440), few: withSlides(2) },
    units: { rate: 'M events/s', processor: 'ns', checkpoints: '' },
    targets: [{ of: 'many.processor', over: 'few.processor', atMost: 1.5 }],
  };
}

function sums(args) {
  return { file: 'sums.js', args };
}

function beside(sizeMs, gapMs) {
  return {
    contestants: {
      tumbling: { file: 'keyloom.js', args: { keys, kind: 'tumbling', lengthMs: sizeMs } },
      session: { file: 'keyloom.js', args: { keys, kind: 'session', lengthMs: gapMs } },
      tally: { file: '../tally/keyloom.js', args: { keys } },
    },
    units: { rate: 'M events/s', perWindow: 'events' },
  };
}
