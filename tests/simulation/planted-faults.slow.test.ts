import { describe, expect, it } from 'vitest';
import { COPY_MESSAGE } from '../../dist/actors/windows/intake.js';
import { CommitLog } from '../../dist/runtime/checkpoint/log/commit-log.js';
import { SegmentLog } from '../../dist/runtime/checkpoint/log/segment-log.js';
import { HeldRows } from '../../dist/runtime/checkpoint/writing/held-rows.js';
import { Coordinator } from '../../dist/runtime/host/checkpoints/coordinator.js';
import { Calls } from '../../dist/runtime/host/mail/calls.js';
import { ReplayLog } from '../../dist/runtime/host/mail/replay-log.js';
import { IdleSplits } from '../../dist/runtime/routing/idle-splits.js';
import { ParkedSends } from '../../dist/runtime/routing/parked-sends.js';
import { KeyedState } from '../../dist/runtime/state/keyed-state.js';
import { Writes } from '../../dist/runtime/state/rows/writes.js';
import { FreeTime } from '../../dist/runtime/time/free-time.js';
import { SplitTime } from '../../dist/runtime/time/split-time.js';
import { Inbox } from '../../dist/runtime/transport/inbox.js';
import { Outbox } from '../../dist/runtime/transport/outbox.js';
import { PendingTurns } from '../../dist/runtime/worker/async/pending-turns.js';
import { SinkCalls } from '../../dist/runtime/worker/sinks/sink-calls.js';
import { SinkRunner } from '../../dist/runtime/worker/sinks/sink-runner.js';
import { Uncommitted } from '../../dist/runtime/worker/sinks/uncommitted.js';
import { SplitReader } from '../../dist/runtime/worker/sources/split-reader.js';
import { Stages } from '../../dist/runtime/worker/stages/stages.js';
import { TurnContext } from '../../dist/runtime/worker/turns/turn-context.js';
import { plant } from './plant.js';
import { drawScenario } from './scenario.js';
import { simulate } from './simulate.js';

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

/** By the trouble that brings them out. */
const FAULTS_IN_TROUBLE = {
  wallSteps: {
    'periodic checkpoints go by the wall clock': () =>
      plant(Coordinator.prototype, 'scheduleTick', function (scheduleTick, at) {
        const { platform } = this;
        const { clock } = platform;
        const steady = {
          now: () => clock.steady.now(),
          at: (time, ring) => clock.at(clock.now() + time - steady.now(), ring),
        };
        this.platform = { clock: { steady } };
        scheduleTick(at);
        this.platform = platform;
      }),
    'async turns time out by the wall clock': () =>
      plant(PendingTurns.prototype, 'expireOverdue', function () {
        const now = this.services.participant.clock.now();
        const { timeoutMs } = this.actor.spec.async;
        for (let job = this.plain.first; job; job = job.behind)
          if (now - (job.seenAt ??= now) > timeoutMs) job.turn.expire();
      }),
  },
  sinkOutages: {
    'a commit that failed counts as done': () =>
      plant(SinkCalls.prototype, 'make', (make, call, work) =>
        make(call, work).catch((error) => (call === 'commit' ? undefined : Promise.reject(error))),
      ),
    'a call that hangs is not shown': () => plant(SinkCalls.prototype, 'publish', () => {}),
    'the sends that are parked for a stalled sink are left out': () =>
      plant(ParkedSends.prototype, 'heldMail', () => []),
    'parked sends leave in the wrong order': () =>
      plant(ParkedSends.prototype, 'take', function (take, sender, frame) {
        if (!take(sender, frame)) return false;
        const queue = this.queues.get(sender);
        return queue.unshift(queue.pop()) > 0;
      }),
    'prepared output that has a chunk of its own is left out': () =>
      plant(Uncommitted.prototype, 'store', (store, append) => ({ ...store(append), chunks: [] })),
    'a split that backpressure has paused goes idle': () =>
      plant(SplitReader.prototype, 'checkIdle', function (checkIdle, now) {
        const { phase } = this;
        if (phase === 'routing' || phase === 'ready') this.phase = 'pulling';
        const next = checkIdle(now);
        this.phase = phase;
        return next;
      }),
  },
  badValues: {
    'what a turn writes is neither checked nor copied': () => plant(Writes.prototype, 'adopt', (_, value) => value),
    'what a turn writes is checked, and then shared': () =>
      plant(Writes.prototype, 'adopt', (adopt, value, old, path) => (adopt(value, old, path), value)),
    'what was spoiled in place is dropped without a letter': () =>
      plant(Stages.prototype, 'reportFaults', function () {
        for (const { state } of this.actors) state.faults.take();
        return [];
      }),
  },
  wildTimestamps: {
    'a stray timestamp moves the watermark': () => plant(SplitTime.prototype, 'sparesNext', () => false),
    'a restore forgets how many strays came in a row': () =>
      plant(SplitReader.prototype, 'snapshot', (snapshot) => {
        const split = snapshot();
        return split && { ...split, watermarks: split.watermarks.map((mark) => mark.slice(0, 2)) };
      }),
  },
  slowStarts: {
    'an output goes idle while its feeders are starting': () => plant(IdleSplits.prototype, 'longestHoldUp', () => 0),
  },
  heldThreads: {
    'the time for which a thread was held counts as waiting': () =>
      plant(FreeTime.prototype, 'now', function () {
        return this.clock.steady.now();
      }),
  },
  keptRecords: {
    'sliding windows share a record': () =>
      plant(TurnContext.prototype, COPY_MESSAGE, (copy, message) => {
        const record = copy(message);
        if (!sharedRecords.has(record.id)) sharedRecords.set(record.id, record);
        return sharedRecords.get(record.id);
      }),
  },
};
const sharedRecords = new Map();

const isStormy = ({ faultRate, operations }) => faultRate > 0.2 && operations.length >= 16;

/** What else a seed must have drawn for a rare fault to show. It spares the search the other seeds. */
const NEEDS = {
  'a commit that failed counts as done': ({ faultRate }) => faultRate < 0.1,
  'the sends that are parked for a stalled sink are left out': isStormy,
  'parked sends leave in the wrong order': ({ keys }) => keys.length <= 4,
  'prepared output that has a chunk of its own is left out': (scenario) =>
    isStormy(scenario) && scenario.preparedPadding > 4096,
  'a split that backpressure has paused goes idle': ({ batchSize }) => batchSize <= 2,
  'a restore forgets how many strays came in a row': (scenario) =>
    isStormy(scenario) && scenario.batchSize === 1 && scenario.maxAhead === undefined,
  'an output goes idle while its feeders are starting': ({ hasRelay }) => hasRelay,
};

/** Far more than any of the faults needs, so that a change which deals the seeds anew does not fail a test. */
const MAX_TRIES = 200;

async function expectNoticed(isWorthTrying) {
  const search = async () => {
    for (let seed = 1, tries = 0; tries < MAX_TRIES; seed++) {
      const scenario = drawScenario(seed);
      // A seed with LMDB takes twice as long.
      if (scenario.backends.includes('lmdb') || !isWorthTrying(scenario)) continue;
      tries++;
      await simulate(seed);
    }
  };
  await expect(search()).rejects.toThrow(/^Seed \d+ failed/);
}

describe('the simulation notices when', () => {
  it.each(Object.keys(FAULTS))('%s', async (fault) => {
    FAULTS[fault]();
    await expectNoticed(isStormy);
  });

  for (const [trouble, faults] of Object.entries(FAULTS_IN_TROUBLE)) {
    it.each(Object.keys(faults))('%s', async (fault) => {
      faults[fault]();
      await expectNoticed((scenario) => scenario.has[trouble] && (NEEDS[fault]?.(scenario) ?? true));
    });
  }
});
