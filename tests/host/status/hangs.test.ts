/** Whatever hangs or keeps failing shows in the system's health within 30 s, and is printed once. */
import { defineActor, defineSink, from, input } from 'keyloom';
import { expect, onTestFinished, test } from 'vitest';
import { healthOf } from '../../../dist/runtime/observe/health.js';
import { statusOf } from '../../../dist/runtime/observe/status.js';
import { range, simulate } from '../../checkpoint/drive.js';
import { Gates, runUntilBlocked } from '../../worker/async/gates.js';

/** From `hang(call)` on, that call of the sink waits for the gates. */
async function withSink() {
  const [gates, rows, printed] = [new Gates(), input('rows'), []];
  let hanging: string | undefined;
  const call = (name: string) => async () => (name === hanging ? gates.wait(name) : undefined);
  const writer = { write: call('write'), prepare: call('prepare'), commit: call('commit') };
  const db = defineSink({ name: 'db', open: () => call('open')().then(() => writer) });
  const stuck = defineActor({ name: 'stuck', timeout: '1h', receive: async () => gates.wait('turn') });
  const system = await simulate(
    { actors: [stuck], flows: [from(rows).into(db)] },
    { threads: 1, checkpoints: { interval: '1s' } },
  );
  system.platform.warn = (message) => printed.push(message);
  system.on('recovered', () => {});
  onTestFinished(() => gates.openAll());
  async function problemsAfter(seconds: number) {
    await runUntilBlocked();
    for (const _ of range(seconds)) {
      system.platform.clock.advance(1000);
      await system.platform.scheduler.idle();
    }
    return healthOf(await statusOf(system)).problems;
  }
  return { system, gates, rows, stuck, printed, problemsAfter, hang: (name: string) => (hanging = name) };
}

test.each([
  ['write', ['sink', 'stalled']],
  ['prepare', ['sink', 'stalled']],
  ['commit', ['sink']],
])('a %s that hangs is a problem until it answers', async (call, kinds) => {
  const { system, gates, rows, printed, problemsAfter, hang } = await withSink();
  hang(call);
  system.push(rows, 1);
  expect(await problemsAfter(15)).toEqual([]);
  const problems = await problemsAfter(15);
  expect(problems.map(({ kind }) => kind)).toEqual(kinds);
  expect(problems[0]).toMatchObject({
    sink: 'db',
    call,
    message: expect.stringContaining(`${call} of sink "db" has hung`),
  });
  await problemsAfter(30);
  expect(printed).toHaveLength(kinds.length);
  gates.openAll();
  expect(await problemsAfter(0)).toEqual([]);
});

test('a recovery that hangs is a problem', async () => {
  const { system, gates, problemsAfter, hang } = await withSink();
  await problemsAfter(0);
  hang('open');
  system.platform.killRandomThread();
  expect(await problemsAfter(30)).toMatchObject([
    { kind: 'sink', call: 'open' },
    { kind: 'recoveries', message: expect.stringMatching(/not finished after 30 s.*Thread 0 died/) },
  ]);
  gates.openAll();
  expect(await problemsAfter(0)).toEqual([]);
});

test('a rescale that hangs is a problem', async () => {
  const { system, gates, problemsAfter, hang } = await withSink();
  hang('open');
  const rescaled = system.rescale(2);
  expect((await problemsAfter(30)).at(-1)).toMatchObject({ kind: 'rescale', forMs: 30_000 });
  gates.openAll();
  await rescaled;
  expect(await problemsAfter(0)).toEqual([]);
});

test('recoveries that repeat are a problem until there is progress', async () => {
  const { system, gates, stuck, printed, problemsAfter } = await withSink();
  system.send(stuck, 'k', null);
  const kinds = [];
  for (const _ of range(4)) {
    await runUntilBlocked();
    system.platform.killRandomThread();
    kinds.push((await problemsAfter(3)).map(({ kind }) => kind).join());
  }
  expect(kinds).toEqual(['', 'recoveries', 'recoveries', 'recoveries']);
  expect(printed).toEqual([expect.stringContaining('failed 2 times in a row')]);
  gates.openAll();
  expect(await problemsAfter(2)).toEqual([]);
});
