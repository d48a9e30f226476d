// What more threads give, and what too many cost.
//
// - cpu-bound: each turn runs 10,000 rounds of an integer hash. The host shares the cores with the threads.
// - sixteen-threads: the tally. `peakMemory` is the whole process's, with the two million events that the host holds.
//   Each thread compiles its own code, so `sixteen-threads-warm` warms up with eight passes instead of one.
const busy = (threads) => ({ file: 'busy.js', args: { keys: 10_000, count: 40_000, threads } });
const crowded = (threads, warmPasses) => ({ file: 'crowded.js', args: { keys: 100_000, threads, warmPasses } });

export default [
  {
    name: 'cpu-bound',
    title: 'A handler that computes, on one thread and on two',
    headline: true,
    contestants: { 'one-thread': busy(1), 'two-threads': busy(2) },
    units: { rate: 'k events/s' },
    targets: [
      {
        of: 'two-threads.rate',
        over: 'one-thread.rate',
        atLeast: 1.8,
        chart: ['Itself on fewer threads', 'CPU-bound handler, 2 threads over 1'],
      },
    ],
  },
  {
    name: 'sixteen-threads',
    title: 'The tally of 100,000 keys on 16 threads and on 2',
    headline: true,
    contestants: { sixteen: crowded(16), two: crowded(2) },
    units: { rate: 'M events/s', peakMemory: 'MB' },
    targets: [
      {
        of: 'sixteen.rate',
        over: 'two.rate',
        atLeast: 0.5,
        chart: ['Itself on fewer threads', 'Tally, 16 threads over 2'],
      },
      { of: 'sixteen.peakMemory', atMost: 1000, inEveryRound: true },
    ],
  },
  {
    name: 'sixteen-threads-warm',
    title: 'The same after eight passes, by when each of the 16 threads has compiled its code',
    contestants: { sixteen: crowded(16, 8), two: crowded(2, 8) },
    units: { rate: 'M events/s', peakMemory: 'MB' },
    targets: [{ of: 'sixteen.rate', over: 'two.rate' }],
  },
];
