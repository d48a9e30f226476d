import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { lockFolder } from '../../../runtime/checkpoint/folder/lock/folder-lock.js';
import { refuseSockets } from '../apps/no-sockets.js';
import { tally } from '../apps/tally.js';
import { launch, newFolder, range, refusal, until } from '../drive.js';

function startOwner(dir, ...more) {
  const child = spawn(process.execPath, [join(import.meta.dirname, '../apps/owner.js'), dir, ...more], {
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const closed = once(child, 'close');
  let [printed, errors] = ['', ''];
  child.stderr.on('data', (text) => (errors += text));
  child.stdout.on('data', (text) => (printed += text));
  const kill = () => (child.kill('SIGKILL'), closed);
  onTestFinished(kill);
  return { child, kill, closed, errors: () => errors, lastReply: () => Number(printed.split('\n').at(-2) ?? 0) };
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

async function expectOneWinner(dir, rounds, leaseMs?: number) {
  for (const _ of range(rounds)) {
    const results = await Promise.allSettled(range(4).map(() => lockFolder(dir, () => {}, leaseMs)));
    expect(results.map(({ reason }) => reason?.code ?? 'won').sort()).toEqual([...range(3).fill('DIR_LOCKED'), 'won']);
    for (const { value: claim } of results) claim?.withdraw();
  }
  expect(readdirSync(dir)).toEqual([]);
}

test('goes to exactly one of several that race for it', () => expectOneWinner(newFolder(), 10));

describe.runIf(process.platform === 'linux')('in a folder that cannot hold a socket', () => {
  const leaseIn = (dir) =>
    join(
      dir,
      readdirSync(dir).find((name) => name.endsWith('.lease')),
    );
  const withoutSockets = () => onTestFinished(refuseSockets());
  /** Makes the owner look as it would from another container: of the same length, since the file is in use. */
  const hideOwner = (dir) =>
    writeFileSync(leaseIn(dir), readFileSync(leaseIn(dir), 'utf8').replace('pid:[', 'far:['), { flag: 'r+' });

  async function take(dir, leaseMs) {
    const printed = [];
    const claim = await lockFolder(dir, (line) => printed.push(line), leaseMs);
    onTestFinished(claim.withdraw);
    return { claim, printed };
  }

  test('refuses a second while the owner runs or is frozen, and waits for no lease after a kill', async () => {
    const dir = newFolder();
    const owner = startOwner(dir, 'no sockets');
    await until(() => owner.lastReply() > 0);
    expect((await refusal(take(dir, 100))).code).toBe('DIR_LOCKED');
    owner.child.kill('SIGSTOP');
    withoutSockets();
    expect((await refusal(take(dir, 100))).code).toBe('DIR_LOCKED');
    owner.child.kill('SIGCONT');
    const atRefusal = owner.lastReply();
    await until(() => owner.lastReply() > atRefusal + 5);
    await owner.kill();

    // The dead owner's pid now belongs to a process that lives.
    const leftover = leaseIn(dir);
    writeFileSync(leftover, readFileSync(leftover, 'utf8').replace(/"pid":\d+/, `"pid":${process.pid}`));
    expect((await take(dir, 60_000)).printed).toEqual([]);
    expect(leaseIn(dir)).not.toBe(leftover);
  });

  test('goes by the lease if the owner is out of sight, and a frozen one that was replaced answers no more', async () => {
    const dir = newFolder();
    const owner = startOwner(dir, 'no sockets');
    await until(() => owner.lastReply() > 0);
    hideOwner(dir);
    expect((await refusal(take(dir, 60_000))).code).toBe('DIR_LOCKED');
    owner.child.kill('SIGSTOP');
    await until(() => /\) T /.test(readFileSync(`/proc/${owner.child.pid}/stat`, 'utf8')));
    const { claim, printed } = await take(dir, 200);
    expect(printed).toEqual([expect.stringContaining('waits up to 0.2 s')]);
    claim.withdraw();

    const system = await launch({ dir });
    const { sum } = await system.state(tally, 'a');
    owner.child.kill('SIGCONT');
    await owner.closed;
    expect(owner.errors()).toContain('DIR_LOST');
    expect(owner.lastReply()).toBeLessThanOrEqual(sum);
    expect(await system.ask(tally, 'a', { add: 1 })).toBe(sum + 1);
    await system.stop();
    expect((await (await launch({ dir })).state(tally, 'a')).sum).toBe(sum + 1);
  });

  test('keeps counting while its own thread is busy', async () => {
    withoutSockets();
    const dir = newFolder();
    await take(dir, 250);
    const first = readFileSync(leaseIn(dir), 'utf8');
    for (const deadline = performance.now() + 30_000; readFileSync(leaseIn(dir), 'utf8') === first;)
      expect(performance.now()).toBeLessThan(deadline);
  });

  test('does not hold a copy of the folder, or one whose lock was cut short', async () => {
    withoutSockets();
    const [dir, copy] = [newFolder(), newFolder()];
    const original = await take(dir, 100);
    cpSync(dir, copy, { recursive: true });
    writeFileSync(join(copy, '.lock-0.lease'), '');
    const second = await take(copy, 100);
    expect([original.claim.isInPlace(), second.claim.isInPlace(), readdirSync(copy).length]).toEqual([true, true, 1]);
    rmSync(leaseIn(dir));
    expect(original.claim.isInPlace()).toBe(false);
  });

  test('goes to exactly one of several that race for it, past a leftover too', async () => {
    withoutSockets();
    const dir = newFolder();
    writeFileSync(join(dir, '.lock-0.lease'), '');
    await expectOneWinner(dir, 3, 100);
  });
});
