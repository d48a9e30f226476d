// From a topic to totals by key on one thread, beside the bare client. Each run starts a broker of its own.
//
// The broker is on the same machine. `bare-client` is the client's consumer with JSON.parse and a Map. Keyloom
// checkpoints and commits its offsets every second. Start-up is timed.
const args = { count: 2_000_000, keys: 10_000, partitions: 4 };

export default [
  {
    name: 'kafka-totals',
    title: 'Totals by key from a topic of two million JSON records',
    // It needs Java and Maven.
    long: true,
    timeoutMs: 900_000,
    contestants: {
      keyloom: { file: 'keyloom.js', args },
      'bare-client': { file: 'bare-client.js', isPeer: true, args },
    },
    units: { rate: 'M/s' },
    targets: [{ of: 'keyloom.rate', over: 'bare-client.rate', atLeast: 0.8 }],
  },
];
