// Four ordinary jobs on two threads, with two splits and a checkpoint every second, beside the loop that a user would
// write for one thread.
//
// Both make the same events { user, item, amount, at } as they go, a millisecond apart, with uniformly random keys. The
// first `warm` events warm up. The next `count` are timed until the last window has fired. All of Keyloom's results are
// compared with the loop's, by a hash. `processor` is the time of the whole process on all cores, for each event.
//
// Not like for like: the loop uses one core, saves nothing and copies nothing. It gets its events in order, and so needs
// no watermarks and no timers. Its sliding window subtracts the minute that leaves, which works only for sums.
export default [
  job('few-keys', 'Few keys', 'A tumbling sum by the minute over 100 keys', 1.5, {
    job: 'fewKeys',
    keys: 100,
    count: 60_000_000,
  }),
  job('sliding', 'Sliding', 'A sum of 30 minutes, every minute, over 1,000 keys', 1.5, {
    job: 'sliding',
    keys: 1000,
    count: 50_000_000,
  }),
  job('stages', 'Stages', 'Two actors and a window, all on the same 100,000 keys', 1, {
    job: 'stages',
    keys: 100_000,
    isPartitioned: true,
    count: 8_000_000,
  }),
  job('carts', 'Carts', 'An object with a growing array, emitted at five items, for 100,000 keys', 1, {
    job: 'carts',
    keys: 100_000,
    isPartitioned: true,
    count: 8_000_000,
  }),
];

function job(name, label, title, atLeast, settings) {
  const args = { warm: 2_000_000, isPartitioned: false, ...settings };
  return {
    name: `job-${name}`,
    title,
    headline: true,
    contestants: { keyloom: { file: 'keyloom.js', args }, loop: { file: 'loop.js', isPeer: true, args } },
    units: { rate: 'M events/s', processor: 'ns', checkpoints: '' },
    targets: [{ of: 'keyloom.rate', over: 'loop.rate', atLeast, chart: ['A plain loop, on ordinary jobs', label] }],
  };
}
