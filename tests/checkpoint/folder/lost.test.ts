import { cpSync, existsSync, readdirSync, renameSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { OwnedFolder } from '../../../dist/runtime/checkpoint/folder/owned-folder.js';
import { tally } from '../apps/tally.js';
import { eventsOf, fingerprint, launch, newFolder, published, refusal, sumsOf, until } from '../drive.js';

const isLock = (path) => path.includes('.lock-');
const removeFrom = (dir, picks) =>
  readdirSync(dir)
    .filter(picks)
    .forEach((name) => rmSync(join(dir, name), { recursive: true }));

function replaceByCopy(dir) {
  renameSync(dir, `${dir}.old`);
  cpSync(`${dir}.old`, dir, { recursive: true, filter: (path) => !isLock(path) });
}

const toEach = (ending, harm) => (dir) =>
  readdirSync(dir)
    .filter((name) => name.endsWith(ending))
    .forEach((name) => harm(join(dir, name)));

function replaceFile(path) {
  cpSync(path, `${path}.copy`);
  renameSync(`${path}.copy`, path);
}

test.skipIf(process.platform === 'win32').each([
  ['is removed', (dir) => rmSync(dir, { recursive: true })],
  ['is renamed', (dir) => renameSync(dir, `${dir}.old`)],
  ['is replaced by a copy', replaceByCopy],
  ['loses its lock', (dir) => removeFrom(dir, isLock)],
  ['loses all but its lock', (dir) => removeFrom(dir, (name) => !isLock(name))],
  ['loses its segments', toEach('.seg', (path) => rmSync(path))],
  ['has its segments replaced by copies', toEach('.seg', replaceFile)],
  ['has its segments cut short', toEach('.seg', (path) => truncateSync(path, 20))],
  ['has its commit log cut short', toEach('commits.log', (path) => truncateSync(path, 20))],
])('acknowledges and publishes nothing once the dir %s', async (_, harm) => {
  const [dir, out] = [join(newFolder(), 'state'), newFolder()];
  const system = await launch({ dir, args: { out } });
  const errors = eventsOf(system, 'error');
  await system.ask(tally, 'a', { add: 1 });
  await system.checkpoint();
  harm(dir);
  const isThere = existsSync(dir);
  const calls = [system.ask(tally, 'a', { add: 1 }), system.checkpoint(), system.done];
  for (const error of await Promise.all(calls.map(refusal)))
    expect(error).toMatchObject({ code: 'DIR_LOST', message: expect.stringContaining(dir) });
  expect([errors.length, published(out), existsSync(dir)]).toEqual([1, ['a=1'], isThere]);
});

test.skipIf(process.platform === 'win32')(
  'stops while idle too, and leaves the files of the next owner alone',
  async () => {
    const dir = join(newFolder(), 'state');
    const first = await launch({ dir, backend: 'lmdb' });
    const errors = eventsOf(first, 'error');
    await first.ask(tally, 'a', { add: 1 });
    replaceByCopy(dir);
    const before = fingerprint(dir);
    await until(() => errors.length > 0);
    expect((await refusal(first.done)).code).toBe('DIR_LOST');
    expect(fingerprint(dir)).toEqual(before);
    expect(await sumsOf(await launch({ dir }))).toEqual({ a: 1 });
  },
);

test.skipIf(process.platform === 'win32')('keeps all that it acknowledged when a segment is replaced', async () => {
  const dir = join(newFolder(), 'state');
  const system = await launch({ dir });
  eventsOf(system, 'error');
  await system.ask(tally, 'a', { add: 1 });
  toEach('.seg', replaceFile)(dir);
  expect((await refusal(system.ask(tally, 'a', { add: 1 }))).code).toBe('DIR_LOST');
  await refusal(system.done);
  expect(await sumsOf(await launch({ dir }))).toEqual({ a: 1 });
});

test('fails a write during which the lock went, and changes no name from then on', async () => {
  const [dir, losses] = [newFolder(), []];
  let isInPlace = true;
  const folder = new OwnedFolder(dir, { isInPlace: () => isInPlace, withdraw() {} }, (error) => losses.push(error));
  const file = folder.create('log');
  onTestFinished(() => (file.close(), folder.unlock()));
  const writing = file.appendDurably([Buffer.of(1)]);
  isInPlace = false;
  expect([await refusal(writing)]).toEqual(losses);

  isInPlace = true;
  for (const change of [() => folder.create('new'), () => folder.rename('log', 'new'), () => folder.remove('log')])
    expect(change).toThrow(losses[0]);
  expect([readdirSync(dir), losses.length]).toEqual([['log'], 1]);
});
