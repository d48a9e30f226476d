import { describe, expect, it } from 'vitest';
import { Remembered } from '../../../dist/runtime/worker/actor/remembered.js';
import { AsyncTurns } from '../../../dist/runtime/worker/async/async-turns.js';
import { CallDesk } from '../../../dist/runtime/worker/async/calls/call-desk.js';
import { CallRecord } from '../../../dist/runtime/worker/async/calls/call-record.js';
import { TurnTime } from '../../../dist/runtime/worker/async/calls/turn-time.js';
import { plant } from '../plant.js';
import { drawScenario } from './scenario.js';
import { simulateServices } from './simulate.js';

it('each ask is handled once, and each step that the outside saw is finished under one id', async () => {
  const runs = [];
  for (let seed = 1; seed <= 40; seed++) runs.push(await simulateServices(seed));
  expect(Object.keys(runs[0]).filter((event) => runs.every((counts) => counts[event] === 0))).toEqual([]);
});

it('a seed always gives the same run', async () => {
  for (const seed of [2, 3]) expect(await simulateServices(seed)).toEqual(await simulateServices(seed));
});

const plantInRestoredRecords = (spoil) =>
  plant(AsyncTurns.prototype, 'resume', function (resume, frame) {
    resume(frame);
    spoil(this.mailboxes.get(this.actor.state.table.find(frame)).record);
  });

/** Each with what the failure must say. */
const FAULTS = {
  'a step starts before its checkpoint': [
    /had the ids|whose turn was lost/,
    () => plant(CallDesk.prototype, 'afterCheckpoint', (_, start) => start()),
  ],
  'a request is sent again after a restore': [
    /surplus|had the ids/,
    () =>
      plantInRestoredRecords(
        (record) =>
          (record.calls = record.calls.map((call) => (call?.kind === 'ask' && !call.outcome ? undefined : call))),
      ),
  ],
  'stored outcomes come in the order of their calls': [
    /REPLAY_MISMATCH/,
    () => plantInRestoredRecords(({ ended }) => ended.sort((a, b) => a - b)),
  ],
  'ctx.now moves on in a later run': [
    /REPLAY_MISMATCH/,
    () =>
      plant(TurnTime.prototype, 'readAgain', function () {
        return this.actor.now;
      }),
  ],
  'an ask that followed an error is sent again': [
    /surplus/,
    () => plant(CallRecord.prototype, 'reuse', () => undefined),
  ],
  'the record of a failed turn is lost': [
    /surplus|had the ids/,
    () => plant(Remembered.prototype, 'putRecord', () => {}),
  ],
};

describe('the simulation notices when', () => {
  it.each(Object.keys(FAULTS))('%s', async (fault) => {
    const [symptom, plantIt] = FAULTS[fault];
    plantIt();
    const search = async () => {
      for (let seed = 1; seed <= 600; seed++) if (drawScenario(seed).faultRate > 0.2) await simulateServices(seed);
    };
    await expect(search()).rejects.toThrow(symptom);
  });
});
