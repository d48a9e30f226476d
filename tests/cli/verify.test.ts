import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { start } from 'keyloom';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { readCommits } from '../../dist/runtime/checkpoint/log/commit-log.js';
import { spansOf } from '../../dist/runtime/checkpoint/log/format.js';
import { StoredFolder } from '../../dist/runtime/inspect/stored-folder.js';
import { verify } from '../../dist/runtime/inspect/verify.js';
import app, { keeper } from './apps/keeper.js';

const dir = mkdtempSync(join(tmpdir(), 'keyloom-test-'));
let folder: StoredFolder;
let runningLog: Buffer;
/** The folder's files, in memory, where they are quick to spoil. */
const files = new Map<string, Buffer>();

beforeAll(async () => {
  const system = await start(app, { dir, threads: 2, checkpoints: { interval: '1h' } });
  for (const round of [1, 2, 3]) {
    for (const key of 'abc') system.send(keeper, key, [['list', 'add', round]]);
    await system.checkpoint();
  }
  runningLog = readFileSync(join(dir, 'commits.log'));
  // So that the last checkpoint has bytes of its own, even if the one before it found no mail in flight.
  system.send(keeper, 'a', [['list', 'add', 4]]);
  await system.settle();
  await system.stop();
  folder = StoredFolder.open(dir);
  for (const { file } of folder.commits.checkpoints.flatMap(spansOf)) files.set(file, readFileSync(join(dir, file)));
  files.set('commits.log', folder.log!);
  folder.sizeOf = (name) => files.get(name)?.length;
  folder.read = (name, at, length) => files.get(name)!.subarray(at, at + length);
});
afterAll(() => {
  folder.close();
  rmSync(dir, { recursive: true });
});

function verdictWith(name: string, bytes: Buffer | undefined) {
  const whole = files.get(name)!;
  files.set(name, bytes!);
  folder.log = files.get('commits.log');
  folder.commits = readCommits(folder)!;
  const verdict = verify(folder, () => {});
  files.set(name, whole);
  return verdict;
}

function flipped(name: string, at: number) {
  const bytes = Buffer.from(files.get(name)!);
  bytes[at] ^= 1 << (at % 8);
  return verdictWith(name, bytes);
}

test('finds a flipped bit at every byte that a checkpoint needs, and blames just the checkpoints that need it', () => {
  const { checkpoints } = folder.commits;
  expect(checkpoints.map(({ id }) => id)).toEqual([2, 3, 4]);
  const blamed = new Set();
  for (const [name, { length }] of [...files].filter(([name]) => name.endsWith('.seg'))) {
    for (let at = 0; at < length; at++) {
      const needs = (checkpoint) => spansOf(checkpoint).some((s) => s.file === name && s.start <= at && at < s.end);
      const verdict = flipped(name, at);
      const damaged = verdict.checkpoints.filter(({ isWhole }) => !isWhole).map(({ id }) => id);
      expect(damaged, `${name} at ${at}`).toEqual(checkpoints.filter(needs).map(({ id }) => id));
      expect(verdict.ok).toBe(damaged.length === 0);
      blamed.add(damaged.join());
    }
  }
  expect([...blamed]).toEqual(expect.arrayContaining(['2,3,4', '4']));
});

test('finds a flipped bit in either copy of a commit record, although a restore would not need it', () => {
  const { length } = files.get('commits.log')!;
  for (let at = 0; at < length; at += at % 4096 < 17 ? 1 : Math.min(131, 4096 - (at % 4096))) {
    const { ok, damage } = flipped('commits.log', at);
    expect({ ok, damage }, `at ${at}`).toMatchObject({ ok: false, damage: [{ file: 'commits.log', checkpoints: [] }] });
  }
});

test('takes a torn end of the commit log for what it is', () => {
  const log = runningLog;
  const torn = [
    ...[1, 3000, 4096, 4090, 8000, 8190].map((missing) => log.subarray(0, -missing)),
    Buffer.concat([log.subarray(0, -4096), Buffer.alloc(4096)]),
    Buffer.concat([log, Buffer.alloc(8192)]),
  ];
  for (const bytes of torn) expect(verdictWith('commits.log', bytes)).toMatchObject({ ok: true, hasTornEnd: true });
  expect(verdictWith('commits.log', log)).toMatchObject({ ok: true, hasTornEnd: false });
});

test('takes no cut for a torn end after a stop', () => {
  for (const missing of [1, 4096, 4097, 8190, 8192]) {
    const verdict = verdictWith('commits.log', files.get('commits.log')!.subarray(0, -missing));
    expect(verdict).toMatchObject({ ok: false, hasTornEnd: false });
  }
});

test('reports a missing segment once, and a checkpoint whose record is lost', () => {
  const [segment] = files.keys();
  expect(verdictWith(segment, undefined).damage).toMatchObject([{ file: segment, checkpoints: [2, 3, 4] }]);
  const log = Buffer.from(files.get('commits.log')!);
  log.fill(0, log.length - 4 * 4096, log.length - 2 * 4096);
  expect(verdictWith('commits.log', log).checkpoints.map(({ isWhole }) => isWhole)).toEqual([true, false, true]);
});
