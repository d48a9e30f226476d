// Counts by window over the tally's events, beside the tally itself. A key gets an event every 100 seconds on average.
//
// The events, a millisecond apart, go from an input through a counting window to a sink. All results are compared with
// those of a plain loop, by a hash. The rate depends on how many events share a window, which `perWindow` gives.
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
];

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
