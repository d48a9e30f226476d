// Keyloom beside what people would use otherwise. Each peer is installed or built when it first runs.
//
// nact and XState. Each key is an actor, found through a Map: a stateful actor in nact, and a `fromTransition` actor in
// XState. Not like for like: both run on the calling thread, so they use one core where Keyloom uses two, and they copy
// no message.
//
// Flink runs in its mini cluster with a parallelism of 2, and Keyloom with two threads. Both checkpoint to disk every
// second. The job has POJOs with Kryo forbidden, object reuse, a `keyBy` exchange, incremental window aggregates, and
// one state for both count and sum. The JVM has a heap of 2 GB and the parallel collector. Both sides get the same
// events, made beforehand, warm up on equally many, and pass the same check. Start-up is not timed. On the heap, Flink
// is timed for `timedEvents`, and Keyloom for whole passes over at least four seconds. In `flink-rocksdb` both warm up
// with one event for each key and then 150,000, and are timed for `count`. Keyloom's cache and Flink's managed memory
// are 16 MB in all. RocksDB has incremental checkpoints, partitioned Bloom filters and no compression, which was the
// fastest of the settings tried. Not like for like:
// - Flink's events come from two source tasks, and Keyloom's from the host. Flink's clock runs at the sources, so it
//   does not wait for the last events in its buffers.
// - Flink's heap backend writes all state in every checkpoint, and Keyloom what changed. Both sync their files.
// - Flink sends a watermark every 200 ms, and Keyloom one behind each batch.
// - The state is ten times the cache as Keyloom counts it, and RocksDB's rows are smaller. Both stores' files fit the
//   page cache, so neither waits for reads from disk.
// - 16 MB is far less than Flink is usually given. `--only flink --set cacheMb=128` shows it with more.
// - Flink is built for clusters, and here its coordinator shares the cores.
//
// Durable Objects. One load generator keeps 1,000 HTTP connections on loopback, each for one key, and deposits again as
// soon as it has the reply. Every reply is checked. Then the servers are killed and restarted, and every balance must
// be there. Keyloom answers a durable `ask` behind node:http. On workerd a Worker calls a Durable Object by RPC, which
// keeps its balance in memory and writes it to SQLite storage on disk. Objects are never evicted. Two workerd processes
// divide the keys, to use two cores. Not like for like:
// - Both sync before they reply, but workerd syncs a database for each object, once a write, while Keyloom's replies
//   share a checkpoint.
// - The load generator takes more of the cores from the faster server.
// - workerd's local storage is marked experimental, and these figures say nothing of Cloudflare's hosted service.
import { readFileSync } from 'node:fs';
import { flinkVersions } from './java.js';

const MINUTE = 60_000;
const keys = 100_000;

export default [
  actorLibraries(),
  flinkTally('100k', keys, true),
  flinkTally('1k', 1000, false),
  flinkTally('1m', 1_000_000, false),
  // Tumbling windows all close together, after every 900,000 events, so a pass is one such period.
  flinkWindows('tumbling', 'Tumbling windows', 15 * MINUTE, 900_000),
  flinkWindows('session', 'Session windows', 4 * MINUTE, 500_000),
  flinkRocksDb(),
  durableObjects(),
].map((measure) => ({ headline: true, ...measure, hasHeavyPeer: true }));

function actorLibraries() {
  // Enough for the first pass to spawn 99% of the actors.
  const args = { keys, count: 500_000 };
  return {
    name: 'actor-libraries',
    title: 'The tally of 100,000 keys, with an actor for each',
    versions: () => [npmVersion('nact'), npmVersion('xstate')],
    contestants: {
      keyloom: { file: '../tally/keyloom.js', args: { keys } },
      nact: { file: 'actors/nact.js', isPeer: true, args },
      xstate: { file: 'actors/xstate.js', isPeer: true, args },
    },
    units: { rate: 'M events/s' },
    targets: [
      { of: 'keyloom.rate', over: 'nact.rate', atLeast: 10, chart: ['nact', 'Tally, 100k keys'] },
      { of: 'keyloom.rate', over: 'xstate.rate', atLeast: 5, chart: ['XState', 'Tally, 100k keys'] },
    ],
  };
}

function flinkTally(size, keys, headline) {
  return {
    ...besideFlinkHeap(`Tally, ${size.replace('m', 'M')} keys`, {
      keyloom: { file: '../checkpoints/tally.js', args: { keys, hasDir: true, threads: 2, warmPasses: 3 } },
      flink: {
        file: 'flink/heap.js',
        isPeer: true,
        args: { keys, kind: 'tally', parallelism: 2, warmEvents: 6e6, timedEvents: 6e6 },
      },
    }),
    name: `flink-tally-${size}`,
    headline,
  };
}

/** `count` is the number of events in a pass. */
function flinkWindows(kind, label, lengthMs, count) {
  const args = { keys, kind, lengthMs };
  return {
    ...besideFlinkHeap(`${label}, 100k keys`, {
      keyloom: { file: '../windows/keyloom.js', args: { ...args, hasDir: true, threads: 2, count, warmPasses: 3 } },
      flink: {
        file: 'flink/heap.js',
        isPeer: true,
        args: { ...args, parallelism: 2, warmEvents: 3 * count, timedEvents: 4 * count },
      },
    }),
    name: `flink-${kind}`,
  };
}

function besideFlinkHeap(label, contestants) {
  return {
    title: `${label}, beside Flink's heap backend, both with a checkpoint every second`,
    versions: () => flinkVersions('flink'),
    contestants,
    units: { rate: 'M events/s', checkpoints: '', perWindow: 'events' },
    targets: [{ of: 'keyloom.rate', over: 'flink.rate', atLeast: 1.5, chart: ['Flink, both checkpointing', label] }],
  };
}

function flinkRocksDb() {
  // The cache counts 104 bytes for a key of the tally.
  const args = { cacheMb: 16, keys: 1_600_000, count: 600_000 };
  return {
    name: 'flink-rocksdb',
    title: 'The tally of 1,600,000 keys on LMDB and on RocksDB, with 16 MB of cache and a checkpoint every second',
    versions: () => flinkVersions('flink'),
    contestants: {
      keyloom: { file: '../checkpoints/outgrowing-tally.js', args: { ...args, threads: 2 } },
      flink: { file: 'flink/rocksdb.js', isPeer: true, args: { ...args, parallelism: 2 } },
    },
    units: { rate: 'M events/s', checkpoints: '' },
    targets: [
      {
        of: 'keyloom.rate',
        over: 'flink.rate',
        atLeast: 2,
        chart: ['Flink, both checkpointing', 'Tally, state 10× the cache'],
      },
    ],
  };
}

function durableObjects() {
  const args = { keys: 1000, warmSeconds: 2, seconds: 5 };
  return {
    name: 'durable-objects',
    title: 'Durable replies over HTTP, for 1,000 keys at once',
    versions: () => [npmVersion('workerd')],
    contestants: {
      keyloom: { file: 'durable/load.js', args: { ...args, server: 'keyloom' } },
      workerd: { file: 'durable/load.js', isPeer: true, args: { ...args, server: 'workerd', processes: 2 } },
    },
    units: { rate: 'a second', median: 'ms', p99: 'ms' },
    targets: [
      {
        of: 'keyloom.rate',
        over: 'workerd.rate',
        atLeast: 3,
        chart: ['Durable Objects on workerd', 'Durable ask over HTTP, 1k keys'],
      },
    ],
  };
}

function npmVersion(name) {
  return `${name} ${JSON.parse(read('package.json')).dependencies[name]}`;
}

function read(path) {
  return readFileSync(new URL(path, import.meta.url), 'utf8');
}
