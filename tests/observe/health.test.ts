import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { range } from '../host/systems.js';
import { hooked, records, waiter, worker } from './apps/trouble.js';
import { PATIENTLY, served } from './served.js';

const CASES = [
  { doing: 'turn', key: 'k', kind: 'actor', name: 'worker', begin: (system) => system.send(worker, 'k', 'hold') },
  {
    doing: 'timer',
    key: 'k',
    kind: 'actor',
    name: 'worker',
    begin: (system) => system.send(worker, 'k', 'hold in a timer'),
  },
  { doing: 'continuation', key: 'k', kind: 'actor', name: 'waiter', begin: (system) => system.send(waiter, 'k', null) },
  { doing: 'hook', kind: 'actor', name: 'hooked', begin: (system) => system.broadcast(hooked, null) },
  { doing: 'write', kind: 'sink', name: 'archive', begin: (system) => system.push(records, 'hold') },
  { doing: 'flow', kind: 'source', name: 'feed', args: { holdsFlow: 'yes' } },
];

// Each waits five seconds with its thread asleep, so they all run at once.
test.concurrent(
  'every route answers while a thread is stuck, and names the stage and the key',
  async ({ expect, onTestFinished }) => {
    await Promise.all(
      CASES.map(async ({ doing, key, kind, name, begin, args }) => {
        const { system, json, scrape, get, release } = await served({ args }, onTestFinished);
        if (begin) {
          for (const key of range(10)) system.send(worker, key, 'count');
          await system.settle();
          begin(system);
        }
        await expect.poll(async () => (await json('/healthz')).code, PATIENTLY).toBe(503);
        expect(await json('/healthz')).toMatchObject({
          status: 'failing',
          problems: [
            {
              kind: 'stuck',
              thread: 0,
              doing,
              ...(key && { key }),
              stages: [{ kind, name }],
              message: expect.stringContaining(`${kind} "${name}"`),
            },
          ],
        });
        const { sum } = await scrape();
        expect(sum('stage_stuck_seconds', { thread: '0', kind, name })).toBeGreaterThanOrEqual(5);
        expect(sum('state_keys')).toBeGreaterThanOrEqual(begin ? 10 : 0);
        expect((await json('/api/overview')).threads).toMatchObject([{ isStuck: true }]);
        expect((await get('/')).status).toBe(200);
        expect((await system.metrics()).threads).toMatchObject([{ busy: 1 }]);
        release();
        await expect
          .poll(() => json('/healthz'), PATIENTLY)
          .toEqual({ code: 200, status: 'ok', phase: 'running', problems: [] });
      }),
    );
  },
);

test.concurrent('a look-up on a stuck thread gives up, and says why', async ({ expect, onTestFinished }) => {
  const { system, json } = await served({}, onTestFinished);
  system.send(worker, 'k', 'hold');
  expect(await json('/api/state?actor=worker&key=k')).toEqual({ code: 504, error: expect.stringContaining('stuck') });
});

test('/healthz fails from the second failed checkpoint in a row, until one succeeds', async () => {
  const checkpoints = { interval: '1h', tolerableFailures: 5 } as const;
  const { system, json, scrape, dir } = await served({ isDurable: true, checkpoints });
  system.on('checkpointFailed', () => {});
  renameSync(dir, `${dir}-away`);
  writeFileSync(dir, 'in the way');
  const codes = [];
  for (const key of range(2)) {
    system.send(worker, key, 'count');
    await expect(system.checkpoint()).rejects.toThrow();
    codes.push((await json('/healthz')).code);
  }
  expect(codes).toEqual([200, 503]);
  expect((await json('/healthz')).problems).toEqual([
    {
      kind: 'checkpoints',
      failedInARow: 2,
      message: expect.stringMatching(/The last 2 checkpoints have failed.*(EEXIST|ENOTDIR)/),
    },
  ]);
  rmSync(dir);
  renameSync(`${dir}-away`, dir);
  await system.checkpoint();
  expect((await json('/healthz')).code).toBe(200);
  expect((await scrape()).sum('checkpoint_failures_total')).toBe(2);
});
