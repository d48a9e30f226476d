import { describe, expect, it } from 'vitest';
import { KeyedState } from '../../../dist/runtime/state/keyed-state.js';
import { RowChunks } from '../../../dist/runtime/state/keys/row-chunks.js';
import { SlotFlags } from '../../../dist/runtime/state/keys/slot-flags.js';
import * as Flag from '../../../dist/runtime/state/rows/flags.js';
import { drawScenario } from '../../simulation/scenario.js';
import { simulate } from '../../simulation/simulate.js';

const { brokenRule, LENT, LIVE, LOGGED, NEEDS_FULL_RECORD, ON_DISK, OWED, SAVING, SWEPT, UNLOADED, UNSAVED } = Flag;
const FIRST_COLUMN = 1;

describe('the flags of a slot', () => {
  it('are legal after every change, through cuts, evictions, compactions and crashes', async () => {
    const owners = new WeakMap<object, KeyedState>();
    const broken = new Set<string>();
    const everyFlag = LENT | LIVE | LOGGED | ON_DISK | OWED | SAVING | SWEPT | UNLOADED | UNSAVED;
    let seen = 0;
    const { slotForNew } = KeyedState.prototype;
    const { set } = SlotFlags.prototype;
    // A mock would keep every call.
    KeyedState.prototype.slotForNew = function (key) {
      owners.set(this.flags, this);
      return slotForNew.call(this, key);
    };
    SlotFlags.prototype.set = function (slot: number, flags: number) {
      const rule = brokenRule(flags, owners.get(this)!.keeping);
      if (rule) broken.add(`0x${flags.toString(16)}: ${rule}`);
      seen |= flags & everyFlag;
      set.call(this, slot, flags);
    };
    try {
      for (let seed = 1; seed <= 3 || (seen !== everyFlag && seed <= 200); seed++)
        if (seed <= 3 || drawScenario(seed).backends.includes('lmdb')) await simulate(seed);
    } finally {
      KeyedState.prototype.slotForNew = slotForNew;
      SlotFlags.prototype.set = set;
    }
    expect([...broken]).toEqual([]);
    expect(seen).toBe(everyFlag);
  });

  it.each([
    ['logged without a log', LIVE | LOGGED, false, true],
    ['on disk without a disk', LIVE | LOGGED | ON_DISK, true, false],
    ['owed with nothing to write', LIVE | LOGGED | SWEPT | OWED, true, false],
    ['half written but not logged', LIVE | NEEDS_FULL_RECORD, true, false],
    ['live but unknown to the log', LIVE, true, false],
    ['unloaded before it is saved', LIVE | LOGGED | ON_DISK | UNLOADED | UNSAVED, true, true],
    ['unloaded before it is logged', LIVE | LOGGED | ON_DISK | UNLOADED | FIRST_COLUMN, true, true],
    ['unloaded but not on disk', LIVE | LOGGED | UNLOADED, true, true],
  ])('may not say %s', (_, flags, hasLog, hasDisk) => {
    expect(brokenRule(flags, { hasLog, hasDisk })).toBeDefined();
  });

  it('are checked when a compaction begins', () => {
    const chunks = new RowChunks(2);
    const flags = new SlotFlags(chunks);
    for (const slot of [0, 1]) chunks.create(slot);
    flags.setLive(1, true);
    expect(() => flags.unsweepAll(2, { hasLog: true, hasDisk: false })).toThrow(/Slot 1 .* A live key is logged/);
  });
});
