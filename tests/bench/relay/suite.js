// Messages from actor to actor.
//
// 10,000 tokens each hop 100 times among 100,000 keys, which count their visits. The host only launches them.
const sizes = { keys: 100_000, tokens: 10_000, hops: 100 };

export default [
  {
    name: 'actor-to-actor',
    title: '10,000 tokens that hop among 100,000 keys',
    headline: true,
    contestants: {
      'one-thread': { file: 'keyloom.js', args: { ...sizes, threads: 1 } },
      'two-threads': { file: 'keyloom.js', args: { ...sizes, threads: 2 } },
    },
    units: { rate: 'M messages/s' },
    targets: [{ of: 'two-threads.rate', over: 'one-thread.rate' }],
  },
];
