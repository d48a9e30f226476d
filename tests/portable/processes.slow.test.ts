/** What takes a process of its own: a small heap, pipes, signals and a terminal. */
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { filesIn, newFolder, range, until } from '../checkpoint/drive.js';
import { BIN, watch } from '../cli/keyloom.js';
import { run, runNode } from '../host/run-node.js';
import { exported, imported, keyLinesOf } from './commands.js';

const KEYS = 80_000;
const HEAP = '--max-old-space-size=40';

/** About 80 MB, in the form that an export gives. */
function largeFile(keys = KEYS): string {
  const file = join(newFolder(), 'large.jsonl');
  const lineOf = (n) =>
    `{"actor":"a","key":"${`user-${n}`.padEnd(600, '.')}","state":{"s":"${'x'.repeat(400)}${n}"}}\n`;
  for (let from = 0; from < keys; from += 10_000)
    appendFileSync(
      file,
      range(10_000)
        .map((n) => lineOf(from + n))
        .join(''),
    );
  return file;
}

const digestOf = (file: string) =>
  createHash('sha256')
    .update(keyLinesOf(readFileSync(file, 'utf8')).sort().join())
    .digest('hex');

test('moves state of twice the heap in and out, and shows its progress on a terminal', async () => {
  const [file, folder] = [largeFile(), newFolder()];
  const onTerminal = (...args: string[]) =>
    run('script', ['-qec', [process.execPath, HEAP, BIN, ...args].map((word) => `'${word}'`).join(' '), '/dev/null'], {
      env: { ...process.env, TERM: 'xterm' },
      timeout: 170_000,
    });
  const [dir, back] = [join(folder, 'savepoint'), join(folder, 'back.jsonl')];
  for (const args of [
    ['import', file, '--to', dir, '--key-groups', '16'],
    ['export', dir, '--to', back],
  ]) {
    const { code, stdout } = await onTerminal(...args);
    expect(code, stdout.slice(-2000)).toBe(0);
    expect(stdout).toMatch(/Reading █.*%[^]*80,000 keys/);
  }
  expect(digestOf(back)).toBe(digestOf(file));
});

test('imports from a pipe, and refuses one whose export has failed', async () => {
  const [dir, folder] = [await imported('{"actor":"a","key":"k","state":{"s":1}}'), newFolder()];
  const pipe = (from: string, to: string) =>
    run(
      'sh',
      ['-c', '"$0" "$1" export "$2" | "$0" "$1" import - --to "$3"', process.execPath, BIN, from, join(folder, to)],
      {
        env: { ...process.env, TMPDIR: folder },
      },
    );
  expect((await pipe(join(folder, 'none'), 'failed')).stderr).toContain('stdin is empty');
  expect(filesIn(folder)).toEqual([]);
  expect((await pipe(dir, 'copy')).code).toBe(0);
  expect(await exported(join(folder, 'copy'))).toBe(await exported(dir));
});

test('leaves nothing behind when it is interrupted', async (context) => {
  const [file, folder] = [largeFile(30_000), newFolder()];
  const dir = join(newFolder(), 'savepoint');
  expect((await runNode([BIN, 'import', file, '--to', dir])).code).toBe(0);
  for (const args of [
    ['import', file],
    ['export', dir],
  ]) {
    const { child, ended } = watch(process.execPath, [BIN, ...args, '--to', join(folder, 'result')], context);
    await until(() => filesIn(folder).length > 0);
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 130, stderr: expect.stringContaining('Nothing was written') });
    expect([filesIn(folder), existsSync(join(folder, 'result'))]).toEqual([[], false]);
  }
});
