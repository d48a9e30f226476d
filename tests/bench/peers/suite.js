// Keyloom beside what people would use otherwise. Each peer is installed or built when it first runs.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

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
        file: 'flink/heap.js', isPeer: true,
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
        file: 'flink/heap.js', isPeer: true,
        args: { ...args, parallelism: 2, warmEvents: 3 * count, timedEvents: 4 * count },
      },
    }),
    name: `flink-${kind}`,
  };
}

function besideFlinkHeap(label, contestants) {
  return {
    title: `${label}, beside Flink's heap backend, both with a checkpoint every second`,
    versions: flinkVersions,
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
    versions: flinkVersions,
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
        chart: ['Flink, both checkpointing', 'State 10× the cache, on RocksDB'],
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
        chart: ['Durable Objects on workerd', 'Durable ask over HTTP, 1,000 keys'],
      },
    ],
  };
}

function npmVersion(name) {
  return `${name} ${JSON.parse(read('package.json')).dependencies[name]}`;
}

function flinkVersions() {
  const java = spawnSync('java', ['--version'], { encoding: 'utf8' }).stdout?.split(' ', 2).join(' ');
  return [`Flink ${/<flink.version>(.*)</.exec(read('flink/pom.xml'))[1]} on ${java}`];
}

function read(path) {
  return readFileSync(new URL(path, import.meta.url), 'utf8');
}
