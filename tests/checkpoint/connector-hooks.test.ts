/** What `defineSource` and `defineSink` offer to connectors of outside services. */
import { defineSink, defineSource, from, KeyloomError } from 'keyloom';
import { expect, test } from 'vitest';
import { keyloomError } from '../host/systems.js';
import { tally } from './apps/tally.js';
import { eventsOf, range, simulate, sumsOf, until } from './drive.js';

const never = () => new Promise(() => {});

function reading(hooks: object) {
  const source = defineSource({
    name: 'log',
    splits: () => ['a'],
    async *read(split, position = 0) {
      yield { records: [{ key: split, add: position }], position: position + 1 };
    },
    ...hooks,
  });
  const flow = from(source).keyBy(({ key }) => key);
  return { flows: [flow.to(tally)] };
}

const writing = (open) => ({ flows: [from(tally.outputs.sums).into(defineSink({ name: 'service', open }))] });

test("start waits for a source's open, and is refused if that throws", async () => {
  let isOpen = false;
  await simulate(reading({ open: () => new Promise(setImmediate).then(() => void (isOpen = true)) }));
  expect(isOpen).toBe(true);
  await expect(simulate(reading({ open: () => Promise.reject(new Error('no such log')) }))).rejects.toEqual(
    keyloomError('SOURCE_FAILED', 'open of source "log"', 'no such log'),
  );
});

test('a position that comes with a split is stored before it is read, and later takes the place of the stored one', async () => {
  const restored = [];
  const splits = ({ positions }) => {
    restored.push([...positions]);
    return [{ split: 'a', position: (positions.get('a') ?? 0) + 100 }];
  };
  const system = await simulate(reading({ splits }));
  await until(async () => (await sumsOf(system)).a === 100);
  await system.crash({ threads: 3 });
  await until(async () => (await sumsOf(system)).a === 200);
  expect(restored).toEqual([[], [['a', 100]]]);
});

test('commitAll gets all that came due during a slow commit at once, in order', async () => {
  const commits = [];
  let release;
  const gate = new Promise((resolve) => (release = resolve));
  const rows = [];
  const writer = {
    write: (records) => void rows.push(...records),
    prepare: () => rows.splice(0),
    commitAll: (prepared) => (commits.push(prepared), gate),
  };
  const system = await simulate(
    writing(() => writer),
    { threads: 1 },
  );
  for (const _ of range(4)) await system.ask(tally, 'a', { add: 1 });
  // The thread answers this only after it has heard that the last checkpoint is complete.
  await system.metrics();
  release();
  await system.checkpoint();
  expect(commits).toEqual([['a=1'], ['a=2', 'a=3', 'a=4']]);
});

test('a sink may ask for a checkpoint, and prepare items that together pass the limit on one value', async () => {
  const sizes = [];
  const system = await simulate(
    writing(({ requestCheckpoint }) => ({
      write: requestCheckpoint,
      prepare: () => (sizes.length === 0 ? range(17).map(() => Buffer.alloc(2 ** 20)) : []),
      commitAll: (buffers) => void sizes.push(Buffer.concat(buffers).length),
    })),
    { threads: 1 },
  );
  system.send(tally, 'a', { add: 1 });
  await until(() => sizes.length > 0);
  expect(sizes).toEqual([17 * 2 ** 20]);
});

test('a checkpoint that a sink asks for while it opens is committed before start resolves, and before any write', async () => {
  const calls = [];
  const system = await simulate(
    writing(({ requestCheckpoint }) => ({
      recovered: requestCheckpoint,
      write: () => void calls.push('write'),
      commit: () => new Promise(setImmediate).then(() => void calls.push('commit')),
    })),
    { threads: 1 },
  );
  expect(calls).toEqual(['commit']);
  system.send(tally, 'a', { add: 1 });
  await system.settle();
  expect(calls).toEqual(['commit', 'write']);
});

test('a sink is told of one job through rescales and crashes, and of the checkpoint that each run goes on from', async () => {
  const told = [];
  const open = ({ thread, jobId, restored }) => (thread === 0 && told.push({ jobId, restored }), { write() {} });
  const system = await simulate(writing(open), { threads: 1 });
  await system.rescale(2);
  const { id } = await system.checkpoint();
  await system.crash();
  const { jobId } = told[0];
  expect(told).toEqual([
    { jobId: expect.any(String), restored: undefined },
    { jobId, restored: { checkpointId: id - 1, isChosen: false } },
    { jobId, restored: { checkpointId: id, isChosen: false } },
  ]);
});

test.each(['write', 'commit'])("a KeyloomError from a sink's %s fails the system, with no restart", async (call) => {
  const refuse = () => Promise.reject(new KeyloomError('REFUSED', 'The service will never take this.'));
  const system = await simulate(writing(() => ({ write() {}, [call]: refuse })));
  const [recoveries] = [eventsOf(system, 'recovered'), eventsOf(system, 'error')];
  system.send(tally, 'a', { add: 1 });
  await expect(system.stop()).rejects.toEqual(keyloomError('REFUSED'));
  expect(recoveries).toEqual([]);
});

test('stop gives up on a commit that hangs, and says that nothing is lost', async () => {
  const system = await simulate(writing(() => ({ write() {}, commit: never })));
  await expect(system.stop({ timeout: 1000 })).rejects.toEqual(keyloomError('STOP_TIMEOUT', 'Nothing is lost'));
});
