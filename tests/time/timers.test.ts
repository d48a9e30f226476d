import assert from 'node:assert';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MAX_SPINS } from '../../runtime/time/timer-queue.js';
import { TimerRecords } from '../../runtime/time/timer-records.js';
import { type Domain, EVENT, PROCESSING, TimerTable } from '../../runtime/time/timer-table.js';
import { NONE_DUE, POLL_AGAIN, TimerWheel } from '../../runtime/time/timer-wheel.js';

const MAX = 8.64e15;
/** One below, on and one above the span of each level, on both sides of 1970, and the ends of time. */
const EDGES = [0, 1, 2, 3, 4, 5, 6, 7, 8]
  .flatMap((level) => [-1, 0, 1].flatMap((off) => [64 ** level + off, -(64 ** level) + off]))
  .concat(-MAX, 1 - MAX, MAX - 1, MAX);
const ascending = (times: Iterable<number>) => [...times].sort((a, b) => a - b);

describe('the wheel', () => {
  function wheelOf(times: number[]) {
    const records = new TimerRecords();
    const wheel = new TimerWheel(records);
    for (const time of times) wheel.insert(records.allocate(time));
    const due = (now: number) => {
      const fired = [];
      for (let timer; (timer = wheel.poll(now)) !== NONE_DUE;) if (timer > 0) fired.push(records.timestampOf(timer));
      return fired;
    };
    return { wheel, due };
  }

  test('gives a timer at the edge of a level at its time, and not a millisecond before', () => {
    const times = ascending(new Set(EDGES));
    const { wheel, due } = wheelOf(times);
    for (const time of times) {
      expect(due(time - 1)).toEqual([]);
      expect(wheel.earliest).toBe(time);
      expect(due(time)).toEqual([time]);
    }
    expect(wheel.earliest).toBe(Infinity);
  });

  test('gives all in order in one jump to the end of time', () => {
    expect(wheelOf(EDGES).due(Infinity)).toEqual(ascending(EDGES));
  });

  test('moves a crowded bucket down in slices', () => {
    const times = Array.from({ length: 3000 }, (_, index) => 1e12 + (((index + 1) * 7919) % 3000));
    const { wheel, due } = wheelOf(times);
    expect(wheel.poll(2e12)).toBe(POLL_AGAIN);
    expect(due(2e12)).toEqual(ascending(times));
  });

  test('gives the timers of one time without moving them down', () => {
    const { wheel } = wheelOf(new Array(3000).fill(1e12 + 59_999));
    expect(wheel.earliest).toBe(1e12 + 59_999);
    for (let count = 0; count < 3000; count++) expect(wheel.poll(2e12)).toBeGreaterThan(0);
  });
});

describe('the table', () => {
  interface Timer {
    slot: number;
    domain: Domain;
    timestamp: number;
    tag: string | undefined;
  }
  const idOf = ({ slot, domain, timestamp, tag }: Timer) => JSON.stringify([slot, domain, timestamp, tag]);
  const SLOTS = [0, 1, 2, 500];
  const offsets = fc.oneof(
    fc.integer({ min: -3, max: 70 }),
    fc.constantFrom(...EDGES.filter((edge) => Math.abs(edge) < 2 ** 45)),
  );
  const moves = fc.record({
    kind: fc.constantFrom(
      'add',
      'add',
      'add',
      'add',
      'again',
      'remove',
      'postpone',
      'postpone',
      'advance',
      'fire',
      'fire',
      'defer',
      'store',
      'catchUp',
    ),
    slot: fc.constantFrom(...SLOTS),
    domain: fc.constantFrom<Domain>(EVENT, PROCESSING),
    offset: offsets,
    tag: fc.constantFrom(undefined, '', 'a', 'b'),
    pick: fc.nat(),
  });

  test('acts as a plain list of timers does, and its changes rebuild it', () => {
    let postponements = 0;
    const script = fc.array(moves, { maxLength: 400, size: 'max' });
    const property = fc.property(fc.constantFrom(...EDGES), script, (start, moves) => {
      const table = new TimerTable();
      const model = new Map<string, Timer>();
      const stored = new Set<string>();
      const nows = [start, start];
      const find = ({ slot, domain, timestamp, tag }: Timer) => table.find(slot, domain, timestamp, tag);
      const add = (timer: Timer) => {
        assert.equal(table.add(timer.slot, timer.domain, timer.timestamp, timer.tag), !model.has(idOf(timer)));
        model.set(idOf(timer), timer);
      };
      const fire = (domain: Domain, putsBack = false) => {
        const due = [...model.values()].filter((timer) => timer.domain === domain && timer.timestamp <= nows[domain]);
        assert(due.every(({ timestamp }) => table.queues[domain].earliest <= timestamp));
        assert(due.length === 0 || table.queues[domain].hasWork(nows[domain]));
        let taken;
        while ((taken = table.takeDue(domain, nows[domain])) === POLL_AGAIN);
        assert.equal(taken === NONE_DUE, due.length === 0);
        if (taken === NONE_DUE) return false;
        const timer = due.find((candidate) => find(candidate) === taken)!;
        assert(due.every(({ slot, timestamp }) => slot !== timer.slot || timestamp >= timer.timestamp));
        if (putsBack) table.putBack(taken);
        else if (model.delete(idOf(timer))) table.remove(taken);
        return true;
      };
      const store = (slot: number) => {
        table.forEachChange(slot, (domain, timestamp, tag, isSet) =>
          stored[isSet ? 'add' : 'delete'](idOf({ slot, domain, timestamp, tag })),
        );
        table.markStored(slot);
        const listed: string[] = [];
        table.forEach(slot, (domain, timestamp, tag) => listed.push(idOf({ slot, domain, timestamp, tag })));
        const own = (ids: Iterable<string>) => [...ids].filter((id) => id.startsWith(`[${slot},`)).sort();
        assert.deepEqual(
          [own(stored), listed.sort(), table.countOf(slot)],
          [own(model.keys()), own(model.keys()), listed.length],
        );
      };

      for (const { kind, slot, domain, offset, tag, pick } of moves) {
        const timestamp = Math.max(-MAX, Math.min(MAX, nows[domain] + offset));
        const existing = [...model.values()][pick % model.size];
        if (kind === 'add') add({ slot, domain, timestamp, tag });
        else if (kind === 'again' && existing) add(existing);
        else if (kind === 'remove' && existing) {
          table.remove(find(existing));
          model.delete(idOf(existing));
          assert.equal(find(existing), 0);
          if (pick % 3 === 0) add(existing);
        } else if (kind === 'postpone' && existing && timestamp > Math.max(existing.timestamp, nows[existing.domain])) {
          if (table.postpone(find(existing), timestamp)) {
            const postponed = { ...existing, timestamp };
            model.delete(idOf(existing));
            model.set(idOf(postponed), postponed);
            postponements++;
          }
        } else if (kind === 'advance') nows[domain] = Math.max(nows[domain], timestamp);
        else if (kind === 'fire' || kind === 'defer') fire(domain, kind === 'defer');
        else if (kind === 'store') store(slot);
        else if (kind === 'catchUp') table.queues[domain].catchUp(nows[domain]);
        assert.equal(table.size, model.size);
      }
      nows.fill(Infinity);
      while (fire(EVENT) || fire(PROCESSING));
      SLOTS.forEach(store);
      expect([table.size, stored.size]).toEqual([0, 0]);
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
    expect(postponements).toBeGreaterThan(50);
  });

  test('lets other keys fire while one keeps re-arming a due timer', () => {
    const table = new TimerTable();
    for (const slot of [0, 1, 2, 3]) table.add(slot, EVENT, 10 + slot, undefined);
    const fired = Array.from({ length: 8 }, () => {
      const timer = table.takeDue(EVENT, 100);
      const slot = table.slotOf(timer);
      table.remove(timer);
      if (slot === 0) table.add(slot, EVENT, 5, undefined);
      return slot;
    });
    expect(new Set(fired)).toEqual(new Set([0, 1, 2, 3]));
  });

  test.each([
    [MAX_SPINS - 1, true],
    [MAX_SPINS, false],
  ])('counts a timer with %i spins as work: %s', (spins, isWork) => {
    const table = new TimerTable();
    table.queues[EVENT].catchUp(100);
    table.add(0, EVENT, 50, undefined, spins);
    expect(table.queues[EVENT].hasWork(100)).toBe(isWork);
  });

  test('forgets a key without reporting a change', () => {
    const table = new TimerTable();
    table.add(0, EVENT, 1, 'stored');
    table.markStored(0);
    table.add(0, PROCESSING, 2, 'fresh');
    table.forget(0);
    table.forEachChange(0, () => expect.unreachable());
    expect([table.size, table.takeDue(EVENT, Infinity), table.takeDue(PROCESSING, Infinity)]).toEqual([
      0,
      NONE_DUE,
      NONE_DUE,
    ]);
  });
});
