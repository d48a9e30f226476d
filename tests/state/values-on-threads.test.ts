/** The rules on values that depend on how the system was started, on real threads. */
import { deadLetters } from 'keyloom';
import { expect, test } from 'vitest';
import { launch, newFolder, range, until } from '../checkpoint/drive.js';
import app, { Declined, keeper } from './apps/keeper.js';

async function started(options) {
  const system = await launch(options, app);
  const letters = [];
  system.subscribe(deadLetters, (letter) => letters.push(letter));
  return { system, letters, run: (deed) => system.ask(keeper, 'k', [deed], { durable: false }) };
}

test('with a dir, a bad write fails, the last checkpoint reports a spoiled part, and an error keeps its class', async () => {
  const dir = newFolder();
  const { system, letters, run } = await started({ dir });
  await expect(run('write')).rejects.toMatchObject({ code: 'NOT_STORABLE' });
  await run('keepError');
  await run('spoil');
  await system.stop();
  expect(letters).toMatchObject([{ kind: 'state', key: 'k', message: { state: 'box', path: 'state.box.bad' } }]);

  const again = await started({ dir });
  expect(await again.run('fields')).toEqual(['error']);
  const error = await again.run('throwError').catch((thrown) => thrown);
  expect([error instanceof Declined, error.message, error.code]).toEqual([true, 'kept', 'DECLINED']);
});

test('on LMDB without a dir, writes and broadcasts are checked, and write-back drops a spoiled part', async () => {
  const { system, letters, run } = await started({ backend: 'lmdb', cacheMb: 0.00001 });
  await expect(run('write')).rejects.toMatchObject({ code: 'NOT_STORABLE' });
  await run('fill');
  await run('spoil');
  await until(() => letters.length > 0);
  expect(await run('fields')).toEqual(['good']);
  for (const isSpoiled of [true, false]) system.broadcast(keeper, isSpoiled);
  await system.settle();
  expect(await run('rules')).toEqual([['a', 'b'], false]);
  expect(letters.map(({ kind }) => kind)).toEqual(['state', 'broadcast']);
});

test('on the heap without a dir, state may hold anything until a savepoint, and looking changes nothing', async () => {
  const { system, letters, run } = await started({});
  await run('write');
  expect((await system.state(keeper, 'k')).box).toEqual({ good: 1 });
  expect(await run('fields')).toEqual(['good', 'bad']);
  await system.savepoint(newFolder());
  expect(await run('fields')).toEqual(['good']);
  expect(letters.map(({ kind }) => kind)).toEqual(['state', 'state']);
});

test('a piece of a text does not keep the whole text in memory', async () => {
  const { system } = await started({ dir: newFolder(), threadHeapMb: 64, maxRestarts: 0 });
  for (const key of range(1000)) {
    if (!system.send(keeper, key, ['keepPieces', String(key).padEnd(100_000, '.')])) await system.ready();
  }
  expect((await system.state(keeper, 999)).list).toEqual(['999'.padEnd(40, '.')]);
});
