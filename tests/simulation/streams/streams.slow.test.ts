import { describe, expect, it } from 'vitest';
import { RESTAMP } from '../../../dist/actors/joins/pairs.js';
import { TimeIndex } from '../../../dist/actors/joins/time-index.js';
import { EarlyResults } from '../../../dist/actors/windows/early-results.js';
import { Participant } from '../../../dist/runtime/routing/participant.js';
import { RouteParts } from '../../../dist/runtime/routing/parts/route-parts.js';
import { Inbox } from '../../../dist/runtime/transport/inbox.js';
import { ActorTime } from '../../../dist/runtime/worker/actor/actor-time.js';
import { TurnContext } from '../../../dist/runtime/worker/turns/turn-context.js';
import { plant } from '../plant.js';
import { drawScenario } from './scenario.js';
import { simulateStreams } from './simulate.js';

it('windows and joins end as the sequential model does, under crashes and rescales', async () => {
  const runs = [];
  for (let seed = 1; seed <= 50; seed++) runs.push(await simulateStreams(seed));
  expect(Object.keys(runs[0]).filter((event) => runs.every((counts) => counts[event] === 0))).toEqual([]);
});

it('a seed always gives the same run', async () => {
  for (const seed of [2, 3]) expect(await simulateStreams(seed)).toEqual(await simulateStreams(seed));
});

const has = (variant) => (scenario) => scenario.windows.some((window) => window.variant === variant);

/** Each with what a seed must have drawn for it to show. */
const FAULTS = {
  'a join leaves out the end of its range': [
    ({ join }) => join?.within?.after !== undefined,
    () => plant(TimeIndex.prototype, 'between', (between, times, from, to) => between(times, from, to - 1)),
  ],
  'a pair has the timestamp of the record that came last': [
    ({ join }) => join !== undefined && join.kind !== 'asOf',
    () => plant(TurnContext.prototype, RESTAMP, () => {}),
  ],
  'a watermark goes on before the results that it releases': [
    has('chained'),
    () =>
      plant(ActorTime.prototype, 'apply', function (apply, progress) {
        apply(progress);
        this.passOn();
      }),
  ],
  'a window that has changed gives no early result': [
    has('early'),
    () => plant(EarlyResults.prototype, 'noteChange', () => {}),
  ],
  'the parts that a sender holds are left out of a checkpoint': [
    ({ faultRate }) => faultRate > 0.2,
    () =>
      plant(Participant.prototype, 'flushAll', function () {
        this.flush();
      }),
  ],
  'a watermark goes before the parts that it covers': [
    has('plain'),
    () =>
      plant(RouteParts.prototype, 'beforeAnnouncing', (beforeAnnouncing, _, status) =>
        beforeAnnouncing(-Infinity, status),
      ),
  ],
  'what is in flight to a window is left out of a checkpoint': [
    ({ faultRate }) => faultRate > 0.2,
    () => plant(Inbox.prototype, 'record', () => {}),
  ],
};

describe('the simulation notices when', () => {
  it.each(Object.keys(FAULTS))('%s', async (fault) => {
    const [isWorthTrying, plantIt] = FAULTS[fault];
    plantIt();
    const search = async () => {
      for (let seed = 1; seed <= 600; seed++) if (isWorthTrying(drawScenario(seed))) await simulateStreams(seed);
    };
    await expect(search()).rejects.toThrow(/^Seed \d+ failed.*\nAssertionError/);
  });
});
