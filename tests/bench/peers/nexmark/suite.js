// Ten queries of Nexmark, as samples/nexmark has them, beside Flink 2.2 in its mini cluster.
//
// Events. Beam's generator makes a million with its default settings, 10,000 to a second of event time and in order.
// They are dealt to two splits in batches of 1,000. Both sides load them as objects before the clock starts, and replay
// them pass after pass, each time moving the ids and times on as the generator would. Watermarks lag by 4 seconds, and
// one follows each batch. Beam's bids have no `channel` or `url`, so q20 lacks those columns.
//
// Timing. Keyloom has two threads and Flink a parallelism of 2. Both keep state on the heap, and checkpoint to disk
// every second. The first `warm` events warm up, in the same job. The next `count` are timed until the sinks have the
// last row. `processor` is the time of the whole process on all cores, for each event. `checkpoints` is how many ended
// while the clock ran.
//
// Results. The sinks hash every column of every row, and of a text its length and three characters. For q4, q9 and q17
// they hash the final table. The measure fails unless all runs of both sides agree. In q5 and q7 all ties are kept. In
// q9 the earliest of equal bids wins, and then the lowest bidder.
//
// Flink. Each query is written twice, and `api` names the faster. `--only flink --set api=sql` runs the other.
// - The DataStream jobs use the samples' algorithms, with object reuse, and tuples or POJOs with Kryo forbidden. So q4
//   and q9 keep an auction only while it is open, and emit its winner once, while q3 and q20 keep all records for good.
//   In q5, q7 and q17 an operator of our own adds up mini-batches before the exchange, as Flink's SQL would.
// - The SQL has mini-batches and two-phase aggregation, and reads rows that are already in its binary form. Its q4 and
//   q9 keep all bids and emit each new leader, as Nexmark's own SQL does.
// - The JVM has a heap of `heapGb` and the parallel collector.
//
// Not like for like:
// - Flink's heap backend writes all state in every checkpoint, and Keyloom what changed. In q3, q17 and q20 state only
//   grows, so Flink's checkpoints come to take over a second, it completes fewer, and its rate falls with `count`.
// - Keyloom pauses a split that runs far ahead of the other. Flink's splits are not aligned, which cost q4 nothing.
// - In q17 Keyloom emits changed rows every second, and all rows at the end. Flink emits them after each mini-batch.
// - Keyloom copies each record that it emits or stores. Flink passes them on by reference within a task.
// - Flink runs each stage on threads of its own. It is built for clusters, and here its coordinator shares the cores.
// - No event is parsed or generated while the clock runs, so these rates are far above those published for Nexmark.
import { flinkVersions } from '../java.js';

const MEAN = { name: 'nexmark', count: 10, atLeast: 3 };

export default [
  query('q2', 'Selection', { api: 'stream', count: 160e6 }),
  query('q3', 'Local item suggestion', { api: 'stream', count: 56e6 }),
  query('q4', 'Average price for a category', { api: 'stream', count: 8e6, isUpdating: true }),
  query('q5', 'Hot items', { api: 'stream', count: 10e6 }),
  query('q7', 'Highest bid', { api: 'stream', count: 96e6 }),
  query('q8', 'Monitor new users', { api: 'stream', count: 36e6 }),
  query('q9', 'Winning bids', { api: 'stream', count: 5e6, isUpdating: true }),
  query('q11', 'User sessions', { api: 'stream', count: 10e6 }),
  query('q17', 'Auction statistics', { api: 'stream', count: 16e6, heapGb: 4, isUpdating: true }),
  query('q20', 'Expand bid with auction', { api: 'stream', count: 3e6, heapGb: 4 }),
];

/** `count` should keep the faster side busy for three seconds, so that it takes several checkpoints. */
function query(query, label, { api, count, heapGb = 2, isUpdating = false }) {
  const args = { query, isUpdating, warm: (4 * count) / 5, count };
  return {
    name: `nexmark-${query}`,
    title: `${label}, beside Flink's ${api === 'sql' ? 'SQL' : 'DataStream API'}`,
    headline: true,
    hasHeavyPeer: true,
    versions: () => flinkVersions('nexmark'),
    contestants: {
      keyloom: { file: 'keyloom.js', args },
      flink: { file: 'flink.js', isPeer: true, args: { ...args, api, heapGb } },
    },
    units: { rate: 'M events/s', processor: 'ns', checkpoints: '' },
    targets: [
      {
        of: 'keyloom.rate',
        over: 'flink.rate',
        atLeast: 1.5,
        chart: ['Flink, on Nexmark', `${query}: ${label}`],
        mean: MEAN,
      },
    ],
  };
}
