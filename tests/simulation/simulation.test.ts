import { afterEach, describe, expect, it, vi } from 'vitest';
import { CommitLog } from '../../dist/runtime/checkpoint/log/commit-log.js';
import { HeldRows } from '../../dist/runtime/checkpoint/writing/held-rows.js';
import { SegmentLog } from '../../dist/runtime/checkpoint/log/segment-log.js';
import { Calls } from '../../dist/runtime/host/mail/calls.js';
import { ReplayLog } from '../../dist/runtime/host/mail/replay-log.js';
import { KeyedState } from '../../dist/runtime/state/keyed-state.js';
import { Inbox } from '../../dist/runtime/transport/inbox.js';
import { Outbox } from '../../dist/runtime/transport/outbox.js';
import { SinkRunner } from '../../dist/runtime/worker/sinks/sink-runner.js';
import { simulate } from './simulate.js';

const SEEDS = 200;
const SEEDS_PER_TEST = 50;

describe('under crashes, rescales and disk faults', () => {
  for (let first = 1; first <= SEEDS; first += SEEDS_PER_TEST) {
    it(`the engine ends as the sequential model does, from seed ${first}`, async () => {
      const runs = [];
      for (let seed = first; seed < first + SEEDS_PER_TEST; seed++) runs.push(await simulate(seed));
      for (const event of Object.keys(runs[0]))
        expect(
          runs.some((counts) => counts[event] > 0),
          event,
        ).toBe(true);
    });
  }

  it('a seed always gives the same run', async () => {
    for (const seed of [2, 3, 5, 8]) expect(await simulate(seed)).toEqual(await simulate(seed));
  });
});

/** Replaces a method. `replacement` gets the original, bound, and the arguments. */
function plant(prototype, name, replacement) {
  const original = prototype[name];
  vi.spyOn(prototype, name).mockImplementation(function (...args) {
    return replacement.call(this, original.bind(this), ...args);
  });
}

/** The folder's files report success once their bytes are written, and are never synced. */
function withoutSyncs(folder) {
  const create = (name) => {
    const file = folder.create(name);
    return { ...file, appendDurably: async (pieces) => void file.appendDurably(pieces).catch(() => {}) };
  };
  return { ...folder, create };
}

const FAULTS = {
  'the messages in flight in rings are left out': () => plant(Inbox.prototype, 'record', () => {}),
  'the mail in spill queues is left out': () => plant(Outbox.prototype, 'cut', (cut, epoch) => (cut(epoch), [])),
  'the records queued for a sink are left out': () =>
    plant(SinkRunner.prototype, 'cut', (cut, request) => ({ ...cut(request), held: [] })),
  'a segment is not waited for to be synced': () =>
    plant(SegmentLog.prototype, 'createSegment', function (createSegment, generation) {
      this.folder = withoutSyncs(this.folder);
      return createSegment(generation);
    }),
  'a commit record is not waited for to be synced': () =>
    plant(CommitLog.prototype, 'commit', async (commit, commits) => void commit(commits).catch(() => {})),
  'a turn changes a key that is still owed to the cut': () =>
    plant(KeyedState.prototype, 'prepare', function (_prepare, slot) {
      this.ensureLoaded(slot);
    }),
  'the rows that were set aside at a cut are lost': () => plant(HeldRows.prototype, 'add', () => {}),
  'a durable reply goes out before its checkpoint': () =>
    plant(Calls.prototype, 'ask', (ask, port, actor, key, message) => ask(port, actor, key, message, false)),
  'the host does not send again what a dead thread lost': () => plant(ReplayLog.prototype, 'add', () => {}),
};

describe('the simulation notices when', () => {
  afterEach(() => vi.restoreAllMocks());

  it.each(Object.keys(FAULTS))('%s', async (fault) => {
    FAULTS[fault]();
    const search = async () => {
      for (let seed = 1; seed <= SEEDS; seed++) await simulate(seed);
    };
    await expect(search()).rejects.toThrow(/^Seed \d+ failed/);
  });
});
