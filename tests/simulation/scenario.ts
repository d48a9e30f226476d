// What one seed stands for: a random app, its input, and what the host does.
import { Random } from '../../dist/runtime/testing/random.js';

/** Each seed draws some of these, on top of dying threads, crashes, rescales and a failing disk. */
const TROUBLES = [
  'wallSteps',
  'sinkOutages',
  'badValues',
  'wildTimestamps',
  'slowStarts',
  'heldThreads',
  'keptRecords',
];
/** Years past anything that the clock reads in a simulation. */
export const WILD_TIME = 4e12;
const POISONS = ['function', 'instance', 'cycle', 'afterwards'];

export function drawScenario(seed) {
  const random = new Random(seed);
  const has = Object.fromEntries(TROUBLES.map((trouble) => [trouble, random.chance(0.25)]));
  // Then the splits have an `idleAfter`, and far more time than that passes for which they are not to blame.
  has.idleness = has.wallSteps || has.sinkOutages || has.slowStarts || has.heldThreads;
  const between = (low, high) => low + random.below(high - low + 1);
  const keys = Array.from({ length: between(1, 24) }, (_, n) =>
    random.pick([`k${n}`, `ключ-${n}`, `a-key-too-long-for-its-entry-${n}`]),
  );
  const nodes = Array.from({ length: between(1, 3) }, () => ({
    isAsync: random.chance(0.3),
    maxLength: random.pick([undefined, 3]),
    fanOut: random.pick([1, 1, 2]),
  }));

  let lastId = 0;
  const token = () => ({
    id: `t${++lastId}`,
    amount: random.below(1000),
    hops: random.pick([0, 0, 0, 0, 0, 1, 1, 1, 2, 3]),
    // Some messages span several slabs, and some entries are too large for their key's row in LMDB.
    padding: 'x'.repeat(random.chance(0.01) ? 34_000 : random.pick([0, 0, 0, 700])),
    ...(has.badValues && random.chance(0.25) && { poison: random.pick(POISONS) }),
  });
  const needsRecords = has.idleness || has.wildTimestamps || has.keptRecords;
  const splits = Array.from({ length: between(needsRecords ? 2 : 0, 3) }, () => {
    let time = between(-200, 200);
    let highest = -Infinity;
    let isWild = false;
    return Array.from({ length: between(0, 12) }, () => {
      isWild = has.wildTimestamps && random.chance(isWild ? 0.65 : 0.15);
      const ordinary = (time += between(0, 30)) - random.pick([0, 0, 5, 60]);
      const isInOrder = !isWild && ordinary >= highest;
      if (isInOrder) highest = ordinary;
      return { ...token(), key: random.pick(keys), time: isWild ? WILD_TIME + ordinary : ordinary, isInOrder };
    });
  });
  const operations = Array.from({ length: between(6, 24) }, () => ({
    kind: random.pick(['send', 'send', 'send', 'ask', 'push', 'broadcast']),
    node: random.below(nodes.length),
    key: random.pick(keys),
    token: token(),
  }));

  return {
    has,
    keys,
    nodes,
    splits,
    operations,
    outOfOrder: random.pick([0, 10]),
    maxAhead: random.pick([undefined, undefined, '1d']),
    slideMs: random.pick([25, 40]),
    hasRelay: has.idleness && random.chance(0.4),
    maxThreads: has.heldThreads ? random.pick([1, 4]) : 4,
    hasSubscribers: random.chance(0.25),
    commitsAll: random.chance(0.3),
    // Past 4 KB, what a sink has prepared is stored apart from the ledger.
    preparedPadding: random.pick([0, 0, 2500, 5000]),
    batchSize: between(1, 6),
    isOrderedAsync: random.chance(0.3),
    keyGroups: random.pick([4, 4, 7, 7, 128]),
    backends: random.chance(0.85) ? ['heap'] : random.pick([['lmdb'], ['heap', 'lmdb']]),
    // Backpressure sets in at what the rings hold, so a stalled sink needs small ones to cause any.
    ring: has.sinkOutages
      ? { slabs: random.pick([1, 2]), slabBytes: random.pick([128, 512]) }
      : { slabs: random.pick([1, 2, 8]), slabBytes: random.pick([128, 512, 4096]) },
    minCompactBytes: random.pick([200, 4000, 100_000]),
    replayBytes: random.pick([2000, 1_000_000]),
    faultRate: random.pick([0.04, 0.12, 0.25]),
  };
}
