/** Checkpoints that a split or a sink waits for. The interval is an hour, so no periodic one helps out. */
import { defineActor, defineSink, defineSource, from, input } from 'keyloom';
import { expect, test } from 'vitest';
import { gate, rig } from './rig.js';

/** Lets the checkpoint that `demand` causes fail. Returns how many succeed in the ten seconds after the disk has room again. */
async function checkpointsAfterFullDisk({ system, platform, rest }, demand) {
  const counts = { checkpoint: 0, checkpointFailed: 0 };
  await system.start();
  await rest();
  for (const event of Object.keys(counts)) system.on(event, () => counts[event]++);
  platform.disk.failureRate = 1;
  demand();
  await rest();
  expect(counts).toEqual({ checkpoint: 0, checkpointFailed: 1 });
  platform.disk.failureRate = 0;
  for (let second = 0; second < 10; second++) {
    platform.clock.advance(1000);
    await rest();
  }
  return counts.checkpoint;
}

test('reads a split soon after the checkpoint of its initial position has failed, not an interval later', async () => {
  const { passed, open } = gate();
  const seen = [];
  const source = defineSource({
    name: 'live',
    splits: () => ['only'],
    initialPosition: () => passed.then(() => 7),
    async *read(_split, position) {
      yield { records: [position], position: position + 1 };
    },
  });
  const actor = defineActor({ name: 'reader', receive: (record) => void seen.push(record) });
  const flow = from(source).keyBy(String).to(actor);
  expect(await checkpointsAfterFullDisk(rig({ flows: [flow] }), open)).toBe(1);
  expect(seen).toEqual([7]);
});

test('takes the checkpoint that a sink has requested, once, although the first attempt fails', async () => {
  const lines = input('lines');
  const sink = defineSink({ name: 'full', open: ({ requestCheckpoint }) => ({ write: requestCheckpoint }) });
  const rigged = rig({ flows: [from(lines).into(sink)] });
  expect(await checkpointsAfterFullDisk(rigged, () => rigged.system.push(lines, 'a'))).toBe(1);
});
