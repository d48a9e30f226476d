import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { lockFolder } from '../../../runtime/checkpoint/folder/folder-lock.js';
import { tally } from '../apps/tally.js';
import { launch, newFolder, range, refusal, until } from '../drive.js';

function startOwner(dir) {
  const child = spawn(process.execPath, [join(import.meta.dirname, '../apps/owner.js'), dir], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const closed = once(child, 'close');
  let printed = '';
  child.stdout.on('data', (text) => (printed += text));
  const kill = () => (child.kill('SIGKILL'), closed);
  onTestFinished(kill);
  return { child, kill, lastReply: () => Number(printed.split('\n').at(-2) ?? 0) };
}

test.each([
  ['short', 'state'],
  ['long', join('a long name with spaces, and ü'.repeat(6), 'b'.repeat(200))],
])('refuses a second process, and after a kill lets it find every reply kept, on a %s path', async (_, name) => {
  const dir = join(newFolder(), name);
  const owner = startOwner(dir);
  await until(() => owner.lastReply() > 0);
  expect(await refusal(launch({ dir }))).toMatchObject({ code: 'DIR_LOCKED', message: expect.stringContaining(dir) });
  const atRefusal = owner.lastReply();
  await until(() => owner.lastReply() > atRefusal + 40);
  await owner.kill();

  const system = await launch({ dir });
  // The ask that was under way may or may not be on disk.
  expect([0, 1]).toContain((await system.state(tally, 'a')).sum - owner.lastReply());
  await system.stop();
  expect(readdirSync(dir).filter((file) => file.startsWith('.'))).toEqual([]);
});

test.skipIf(process.platform === 'win32')('holds while its owner is suspended', async () => {
  const dir = newFolder();
  const owner = startOwner(dir);
  await until(() => owner.lastReply() > 0);
  owner.child.kill('SIGSTOP');
  expect((await refusal(launch({ dir }))).code).toBe('DIR_LOCKED');
  await owner.kill();
});

test('refuses a second system in the same process, under another name of the folder too', async () => {
  const [dir, alias] = [newFolder(), join(newFolder(), 'alias')];
  symlinkSync(dir, alias, 'junction');
  await launch({ dir });
  for (const path of [dir, alias]) expect((await refusal(launch({ dir: path }))).code).toBe('DIR_LOCKED');
});

test('goes to exactly one of several that race for it', async () => {
  const dir = newFolder();
  for (const _ of range(10)) {
    const results = await Promise.allSettled(range(4).map(() => lockFolder(dir)));
    expect(results.map(({ reason }) => reason?.code ?? 'won').sort()).toEqual([...range(3).fill('DIR_LOCKED'), 'won']);
    for (const { value: unlock } of results) unlock?.();
  }
  expect(readdirSync(dir)).toEqual([]);
});
