import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { start, type System } from 'keyloom';
import { expect, onTestFinished, test } from 'vitest';
import app, { hoard } from './apps/hoard.js';

function newDir() {
  const folder = mkdtempSync(join(tmpdir(), 'keyloom-state-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return join(folder, 'state');
}

/** 96 MB of numbers. */
async function fill(system: System) {
  for (let key = 0; key < 6000; key++) if (!system.send(hoard, key, 2000)) await system.ready();
  await system.settle();
}

test.each(['before-commit', 'during-commit'])(
  'a thread that ends in a write to LMDB (%s) hangs nothing, and each message counts once',
  async (moment) => {
    const program = join(import.meta.dirname, 'apps/ended-in-flush.js');
    const { stdout } = await promisify(execFile)(process.execPath, [program, newDir(), moment], {
      timeout: 55_000,
      killSignal: 'SIGKILL',
    });
    expect(JSON.parse(stdout)).toEqual({ recoveries: 1, keysByCount: { 2: 30_000 } });
  },
);

test.skipIf(process.platform === 'win32')(
  'a working file that cannot grow fails the system with DISK_FULL, and the last checkpoint is whole',
  async () => {
    const dir = newDir();
    const program = join(import.meta.dirname, 'apps/fills-disk.js');
    // A limit on the size of files stands in for a full disk.
    const limited = ['-c', 'ulimit -f 4000 && exec "$@"', 'sh', process.execPath, program, dir];
    const { stdout } = await promisify(execFile)('sh', limited, { timeout: 55_000, killSignal: 'SIGKILL' });
    expect(stdout).toMatch(/^DISK_FULL: .*0\.mdb.*make room/);
    const system = await start(app, { dir, threads: 1 });
    expect(await system.state(hoard, 'first')).toEqual({ numbers: [0.5, 1.5] });
    await system.stop();
  },
);

test('a thread whose state outgrows its heap suggests LMDB or a TTL', async () => {
  const system = await start(app, { threads: 1, threadHeapMb: 48 });
  system.on('error', () => {});
  await expect(fill(system)).rejects.toMatchObject({
    code: 'OUT_OF_MEMORY',
    message: expect.stringMatching(/backend: 'lmdb'.*ttl/),
  });
});

test('the same state fits the same heap on LMDB, which leaves only the files that it keeps', async () => {
  const dir = newDir();
  const system = await start(app, { dir, threads: 1, threadHeapMb: 48, backend: 'lmdb', cacheMb: 4 });
  await fill(system);
  expect((await system.state(hoard, 0)).numbers).toHaveLength(2000);
  expect((await system.metrics()).actors.hoard.keys).toBe(6000);
  await system.stop();
  expect(readdirSync(dir).filter((name) => name.startsWith('.keyloom'))).toEqual(['.keyloom-kept']);
});
