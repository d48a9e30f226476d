/** On real threads and a real disk, where LMDB's files and those under dead-letters/ are. */
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { deadLetters } from 'keyloom';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { inProcess } from '../../cli/in-process.js';
import { all, BACKENDS } from '../deployment.js';
import app, { user } from '../fixtures/users-app.js';
import { onThreads, range } from '../systems.js';

const { name, note, fail } = user.commands;
const inspect = (...args: string[]) => inProcess(['inspect', ...args]);
let dir: string;
let warnings: string[];

beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), 'keyloom-erasing-'));
  warnings = [];
  const spy = vi.spyOn(console, 'error').mockImplementation((...parts) => void warnings.push(parts.join(' ')));
  onTestFinished(() => {
    spy.mockRestore();
    rmSync(dir, { recursive: true, force: true });
  });
});

/** The kinds of file whose bytes have the text. */
function filesWith(text: string): string[] {
  const paths = readdirSync(dir, { recursive: true, encoding: 'utf8' }).filter((path) =>
    statSync(join(dir, path)).isFile(),
  );
  const found = paths.filter((path) => readFileSync(join(dir, path)).includes(text));
  return [
    ...new Set(found.map((path) => (dirname(path) === 'dead-letters' ? 'dead-letters' : path.split('.').at(-1)!))),
  ].sort();
}

test.for(BACKENDS)(
  'on %s, compact leaves no byte of a deleted key, even if a restart came in between',
  async (backend) => {
    const options = { dir, backend, cacheMb: 0.1 };
    const fill = async (system) => {
      for (const key of range(1200)) system.send(name, key, `other ${key} `.repeat(20));
      await system.settle();
    };
    const first = await onThreads(app, options);
    first.send(name, 'SECRET@example.com', 'SECRET name');
    first.send(note, 'SECRET@example.com', [400, 'SECRET note']);
    first.send(note, 'large', [1, 'SECRET page '.repeat(2000)]);
    first.send(fail, 'SECRET@example.com', 'SECRET letter');
    first.send(fail, 'discarded', 'SECRET discarded');
    first.send(fail, 'other', 'innocent letter');
    await fill(first);
    await first.checkpoint();
    await first.delete(user, 'SECRET@example.com');
    await first.setState(user, 'large', { notes: undefined });
    for await (const { id } of first.deadLetters({ key: 'discarded' })) await first.discardDeadLetter(id);
    await first.stop();

    const system = await onThreads(app, { ...options, threads: backend === 'lmdb' ? 2 : 3 });
    system.send(fail, 'unpublished', 'SECRET pending');
    await system.delete(user, 'unpublished');
    await fill(system);
    expect(filesWith('SECRET')).toEqual(['dead-letters', ...(backend === 'lmdb' ? ['mdb'] : []), 'seg']);
    await system.compact();
    expect(filesWith('SECRET')).toEqual([]);
    expect(filesWith('innocent letter')).toEqual(['dead-letters', 'seg']);
    expect((await system.metrics()).actors.user.keys).toBe(1200);
    await system.stop();
    expect(filesWith('SECRET')).toEqual([]);
    expect((await inspect(dir, '--verify')).code).toBe(0);
  },
);

test('a letter whose key was deleted leaves the files although it was not kept', async () => {
  const system = await onThreads(app, { dir, keepDeadLetters: false, threads: 1 });
  for (const key of ['gone', 'stays']) system.send(fail, key, `letter of ${key}`);
  await system.delete(user, 'gone');
  await system.compact();
  expect([filesWith('letter of gone'), filesWith('letter of stays')]).toEqual([[], ['dead-letters']]);
});

test('the files are gone through unasked once 10,000 erasures wait', async () => {
  const system = await onThreads(app, { dir, threads: 1 });
  system.send(fail, 0, 'SECRET');
  await Promise.all(range(10_000).map((key) => system.delete(user, key)));
  await system.stop();
  expect(filesWith('SECRET')).not.toContain('dead-letters');
});

test('inspect shows the letters that a subscriber has consumed, and a mended app retries them', async () => {
  const first = await onThreads(app, { dir, threads: 1 });
  first.send(fail, 'filed', 1);
  await first.settle();
  for await (const { id } of first.deadLetters()) await first.discardDeadLetter(id);
  first.subscribe(deadLetters, () => {});
  first.send(fail, 'consumed', new Date(0));
  await first.stop();
  const lines = (await inspect(dir, '--dead-letters', '--json')).stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines).toMatchObject([
    { key: 'filed', isKept: false },
    { key: 'consumed', command: 'fail', message: '1970-01-01T00:00:00.000Z', isKept: true },
  ]);
  expect((await inspect(dir)).stdout).toContain('Dead letters kept: 2, 1 of them for retrying');
  const system = await onThreads(app, { dir, args: { isMended: 'yes' } });
  expect(await system.retryDeadLetter(lines[1].id)).toBe(true);
  expect((await system.state(user, 'consumed')).name).toBe('mended');
});

test('past 64 MiB the oldest letters go, with one warning, and the files still get all', async () => {
  const system = await onThreads(app, { dir });
  for (const key of range(10)) {
    system.send(fail, key, String(key).repeat(8 * 2 ** 20));
    await system.settle();
  }
  await system.stop();
  const again = await onThreads(app, { dir, threads: 1 });
  expect((await all(again.deadLetters())).map(({ key }) => Number(key))).toEqual([3, 4, 5, 6, 7, 8, 9]);
  expect(warnings.filter((text) => text.includes('64 MiB'))).toHaveLength(1);
  expect(filesWith('0'.repeat(1000))).toContain('dead-letters');
});

test.for(BACKENDS)('without a dir, on %s, all of it works and waits for no checkpoint', async (backend) => {
  const system = await onThreads(app, { backend, threads: 1 });
  const heard: string[] = [];
  system.subscribe(user.outputs.named, (text) => heard.push(text), { durable: true, key: 'ada' });
  system.send(name, 'ada', 'Ada');
  system.send(name, 'bob', 'SECRET');
  system.send(fail, 'ada', 'again');
  await system.setState(user, 'ada', { name: 'Lovelace' });
  await system.savepoint(join(dir, 'before'));
  await system.delete(user, 'bob');
  for await (const { id } of system.deadLetters()) expect(await system.retryDeadLetter(id)).toBe(true);
  await system.compact();
  await system.settle();
  expect([heard, (await all(system.scan(user))).length]).toEqual([['Ada'], 1]);
  expect(await all(system.deadLetters())).toMatchObject([{ message: 'again' }]);
  rmSync(join(dir, 'before'), { recursive: true });
  await system.savepoint(join(dir, 'after'));
  expect([filesWith('SECRET'), filesWith('again')]).toEqual([[], ['seg']]);
});
