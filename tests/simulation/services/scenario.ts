// What one seed stands for: requests to a service, each a tree of turns that ask and make steps.
import { Random } from '../../../dist/runtime/testing/random.js';

/** A turn asks only actors of later tiers, and at last the synchronous ledger. So no two keys wait for each other. */
export const TIERS = 3;
export const ENDLESS = 1000;

export function drawScenario(seed) {
  const random = new Random(seed);
  const between = (low, high) => low + random.below(high - low + 1);
  const keys = Array.from({ length: between(1, 5) }, (_, n) => random.pick([`k${n}`, `ключ-${n}`]));
  const tiers = Array.from({ length: TIERS }, () => ({
    concurrency: random.pick([1, 2, 256]),
    attempts: random.pick([1, 1, 2, ENDLESS]),
  }));

  let lastId = 0;
  /** If a turn that was asked fails for good, it is asked anew and its steps get new ids. So only others `mayFail`. */
  function drawTurn(tier, isRoot) {
    const mayFail = isRoot || tiers[tier].attempts === ENDLESS;
    const drawCall = () => {
      const id = `c${++lastId}`;
      const timeout = mayFail && random.chance(0.3) ? 200 : '1000d';
      if (random.chance(0.45)) {
        const attempts = mayFail ? random.pick([1, 2, ENDLESS]) : ENDLESS;
        return { kind: 'step', id, attempts, failures: random.pick([0, 0, 1, 2]), hangs: random.chance(0.3) };
      }
      if (tier + 1 === TIERS || random.chance(0.5)) return { kind: 'entry', id, key: random.pick(keys), timeout };
      return { kind: 'ask', id, timeout, turn: drawTurn(between(tier + 1, TIERS - 1), false) };
    };
    return {
      id: `t${++lastId}`,
      tier,
      key: random.pick(keys),
      // The calls of a group are made at once.
      groups: Array.from({ length: between(0, 3) }, () => Array.from({ length: random.pick([1, 1, 2, 3]) }, drawCall)),
      isRefusedLast: random.chance(0.15),
      throws: mayFail ? random.pick([0, 0, 0, 1, 2]) : 0,
    };
  }

  return {
    tiers,
    requests: Array.from({ length: between(3, 9) }, () => ({
      by: random.pick(['send', 'timer', 'idempotent ask', 'idempotent ask']),
      turn: drawTurn(random.below(2), true),
    })),
    keyGroups: random.pick([4, 7, 128]),
    backends: random.chance(0.85) ? ['heap'] : random.pick([['lmdb'], ['heap', 'lmdb']]),
    ring: { slabs: random.pick([1, 2, 8]), slabBytes: random.pick([128, 512, 4096]) },
    minCompactBytes: random.pick([200, 4000, 100_000]),
    faultRate: random.pick([0.05, 0.15, 0.3]),
  };
}

/** The turn, and all that it asks. */
export function turnsOf(turn) {
  return [turn, ...turn.groups.flat().flatMap((call) => (call.kind === 'ask' ? turnsOf(call.turn) : []))];
}
