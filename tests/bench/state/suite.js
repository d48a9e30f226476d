// State on LMDB beside the heap and beside plain LMDB, large collections, and how memory and disk use grow.
//
// - lmdb-uncached: `loop` makes one lmdb `get` and one batched `put` for each event. Neither side syncs or checkpoints.
//   Keyloom's time goes to one synchronous read for each event, and to eviction.
// - collections: a million `add`s and a million `put`s to random entries, with ten checkpoints in each. The large map
//   misses the processor's cache, and each of its checkpoints writes about 95,000 entries where the small one writes
//   1,000.
// - lmdb-2gb, lmdb-many-keys: state is written, checkpointed, copied to a savepoint, restored and scanned. `memory` is
//   the peak of the process's private memory (RssAnon), so these need Linux. They also need 10 GB of disk.
// - lmdb-restart: LMDB stores the tally once and stops, and each run starts on a copy of that folder, which is in the
//   page cache. The copies of `crashed` lack the kept files, as after a crash, and hold the same log. The heap then has
//   every key in memory, and LMDB at most its cache. `stop` comes after a scan that checks every key.
// - ttl: 50,000 new keys a second for a minute. The peaks of the last 20 s are divided by those of the 20 s before.
const MINUTES = 60_000;

export default [
  {
    name: 'lmdb-cached',
    title: 'The tally of 100,000 keys, which fit the cache',
    contestants: {
      lmdb: { file: 'cached.js', args: { backend: 'lmdb' } },
      heap: { file: 'cached.js', args: { backend: 'heap' } },
    },
    units: { rate: 'M events/s' },
    targets: [{ of: 'lmdb.rate', over: 'heap.rate', atLeast: 0.5 }],
  },
  uncached('lmdb-uncached', { cacheMb: 8, events: 1_000_000 }),
  { ...uncached('lmdb-uncached-64mb', { cacheMb: 64, events: 4_000_000 }), long: true, timeoutMs: 10 * MINUTES },
  {
    name: 'lmdb-restart',
    title: 'From start() to the first answer with 5 million keys, and with a tenth of them',
    long: true,
    isGrid: true,
    timeoutMs: 10 * MINUTES,
    contestants: {
      heap: restart({ backend: 'heap' }),
      stopped: restart({ backend: 'lmdb' }),
      crashed: restart({ backend: 'lmdb', hasCrashed: true }),
      'stopped-tenth': restart({ backend: 'lmdb', share: 0.1 }),
      'crashed-tenth': restart({ backend: 'lmdb', hasCrashed: true, share: 0.1 }),
    },
    units: { restart: 'ms', perKey: 'µs', stop: 'ms' },
    targets: [
      { of: 'stopped.restart', over: 'heap.restart', atMost: 1 },
      { of: 'crashed.restart', over: 'heap.restart', atMost: 2 },
      { of: 'stopped.perKey', over: 'stopped-tenth.perKey', atMost: 1.3 },
      { of: 'crashed.perKey', over: 'crashed-tenth.perKey', atMost: 1.3 },
    ],
  },
  collections('heap'),
  collections('lmdb'),
  endless('heap'),
  endless('lmdb'),
  {
    name: 'lmdb-2gb',
    title: '2 GB of state on two threads, with threadHeapMb: 192 and cacheMb: 32',
    long: true,
    rounds: 1,
    timeoutMs: 20 * MINUTES,
    contestants: { keyloom: { file: 'outgrown.js', args: { keys: 2_000_000, valueBytes: 1074, threadHeapMb: 192 } } },
    units: { memory: 'MB', write: 's', savepoint: 's', restore: 's', scan: 's' },
    targets: [{ of: 'keyloom.memory', atMost: 700 }],
  },
  {
    name: 'lmdb-many-keys',
    title: 'Private memory with 10 million small keys and with 1 million, on two threads with cacheMb: 32',
    long: true,
    rounds: 1,
    timeoutMs: 20 * MINUTES,
    contestants: {
      '10m': { file: 'outgrown.js', args: { keys: 10_000_000 } },
      '1m': { file: 'outgrown.js', args: { keys: 1_000_000 } },
    },
    units: { memory: 'MB', write: 's', savepoint: 's', restore: 's', scan: 's' },
    targets: [{ of: '10m.memory', over: '1m.memory', atMost: 1.5 }],
  },
];

function uncached(name, { cacheMb, events }) {
  // The cache counts 104 bytes for a key of the tally.
  const args = { cacheMb, events, keys: Math.ceil((10 * cacheMb * 2 ** 20) / 104) };
  return {
    name,
    title: `The tally of ${args.keys.toLocaleString('en-US')} random keys, ten times a cache of ${cacheMb} MB`,
    contestants: { keyloom: { file: 'uncached.js', args }, loop: { file: 'uncached-loop.js', isPeer: true, args } },
    units: { rate: 'M events/s' },
    targets: [{ of: 'keyloom.rate', over: 'loop.rate', atLeast: 2 }],
  };
}

function restart(args) {
  return { file: 'restart.js', args: { keys: 5_000_000, ...args } };
}

function collections(backend) {
  return {
    name: `collections-${backend}`,
    title: `add and put on ${backend}, at 1,000,000 entries and at 1,000, with checkpoints`,
    contestants: {
      large: { file: 'collections.js', args: { backend, size: 1_000_000 } },
      small: { file: 'collections.js', args: { backend, size: 1000 } },
    },
    units: { add: 'ns', put: 'ns' },
    targets: ['add', 'put'].map((figure) => ({ of: `large.${figure}`, over: `small.${figure}`, atMost: 3 })),
  };
}

function endless(backend) {
  return {
    name: `ttl-${backend}`,
    title: `New keys without end on ${backend}, with a TTL of 1 s: the peaks in the middle and in the last third`,
    long: true,
    rounds: 1,
    contestants: { keyloom: { file: 'endless.js', args: { backend, seconds: 60 } } },
    units: { keys: 'M keys', middleMemory: 'MB', lastMemory: 'MB', middleDisk: 'MB', lastDisk: 'MB' },
    targets: ['Memory', 'Disk'].map((of) => ({ of: `keyloom.last${of}`, over: `keyloom.middle${of}`, atMost: 1.2 })),
  };
}
