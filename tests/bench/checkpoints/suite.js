// What checkpoints cost in rate, pauses, disk and time to restore.
//
// - checkpointed-tally: both sides are timed for at least four seconds. The result is checked after a restart.
// - pause: a million keys are changed and checkpointed, four times. Meanwhile messages pass from key to random key, so
//   the thread is never idle, and every turn reads the clock. `pause` is the longest gap between two turns, and
//   `pauseWithout` is the same over a second with no checkpoint.
// - backlog: the time of `checkpoint()` while an actor that computes or awaits has over a minute of mail. The
//   checkpoint is then restored, and must yield every message once and in order.
// - disk: sizes are read from the files. `full` is the first checkpoint, which stands for the live state, and `mean` is
//   what a later one writes, compaction included. `rest` is the largest size of the folder between checkpoints. `peak`
//   also counts all that a checkpoint writes before old files go.
// - restore: the files are in the page cache. `one-key` shows the fixed cost.
export default [
  { ...checkpointedTally('1k', 1000), long: true },
  checkpointedTally('100k', 100_000),
  { ...checkpointedTally('1m', 1_000_000), long: true },
  {
    name: 'pause',
    title: 'The longest gap between two turns while a million changed keys are checkpointed',
    rounds: 1,
    contestants: { keyloom: { file: 'pause.js', args: { keys: 1_000_000, checkpoints: 4 } } },
    units: { pause: 'ms', pauseWithout: 'ms', checkpoint: 'ms' },
    targets: [{ of: 'keyloom.pause', atMost: 50, inEveryRound: true }],
  },
  backlog({
    'busy-1ms': { actor: 'busy', turnMs: 1 },
    'busy-20ms': { actor: 'busy', turnMs: 20 },
    'await-1ms': { actor: 'waiting', turnMs: 1 },
  }),
  {
    name: 'disk',
    title: 'Bytes written and kept in a long run over 200,000 keys, beside a full checkpoint',
    rounds: 1,
    contestants: {
      'few-change': { file: 'disk.js', args: { keys: 200_000, changedShare: 0.01, checkpoints: 500, retain: 1 } },
      'all-change': { file: 'disk.js', args: { keys: 200_000, changedShare: 1, checkpoints: 15, retain: 1 } },
      'retain-3': { file: 'disk.js', args: { keys: 200_000, changedShare: 1, checkpoints: 15, retain: 3 } },
    },
    units: { full: 'kB', mean: 'kB', rest: 'kB', peak: 'kB' },
    targets: [
      { of: 'few-change.mean', over: 'few-change.full', atMost: 0.05 },
      { of: 'few-change.peak', over: 'few-change.full', atMost: 4 },
      { of: 'all-change.peak', over: 'all-change.full', atMost: 4 },
      // Each of the two older checkpoints differs in every key, so it needs one more copy of the state.
      { of: 'retain-3.peak', over: 'retain-3.full', atMost: 4 + 2 },
    ],
  },
  {
    name: 'restore',
    title: 'From start() to the first answer, on a folder that holds the tally',
    long: true,
    contestants: {
      'one-key': { file: 'restore.js', args: { keys: 1 } },
      '500k': { file: 'restore.js', args: { keys: 500_000 } },
      '5m': { file: 'restore.js', args: { keys: 5_000_000 } },
    },
    units: { restore: 'ms' },
    targets: [{ of: '5m.restore', over: '500k.restore', atMost: 15 }],
  },
];

function checkpointedTally(size, keys) {
  return {
    name: `checkpointed-tally-${size}`,
    title: `The tally at ${keys.toLocaleString('en-US')} keys, with a checkpoint every second and without`,
    contestants: {
      'with-dir': { file: 'tally.js', args: { keys, hasDir: true } },
      without: { file: 'tally.js', args: { keys, hasDir: false } },
    },
    units: { rate: 'M events/s', checkpoints: '' },
    targets: [{ of: 'with-dir.rate', over: 'without.rate', atLeast: 0.7 }],
  };
}

function backlog(variants) {
  const names = Object.keys(variants);
  return {
    name: 'backlog',
    title: 'A checkpoint while a slow actor has a minute of mail',
    rounds: 1,
    contestants: Object.fromEntries(names.map((name) => [name, { file: 'backlog.js', args: variants[name] }])),
    units: { checkpoint: 'ms' },
    targets: names.map((name) => ({ of: `${name}.checkpoint`, atMost: 1000, inEveryRound: true })),
  };
}
