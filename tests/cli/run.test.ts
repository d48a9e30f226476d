import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder } from '../checkpoint/drive.js';
import { BIN, JOB, jsonLines, keyloom, watch } from './keyloom.js';

test('stops once drained, and its summary counts late records and dead letters', async () => {
  const [dir, file] = [newFolder(), join(newFolder(), 'rows.jsonl')];
  writeFileSync(file, '{"n":1,"at":10}\n{"n":2,"at":20}\n{"n":4,"at":5}\n{"n":-1,"at":30}\nnot JSON\n');
  const args = ['run', JOB, '--threads', '1', '--arg', `file=${file}`];
  const [plain, printing] = await Promise.all([
    keyloom([...args, '--dir', dir]),
    keyloom([...args, '--arg', 'prints=1']),
  ]);
  expect(plain.code).toBe(0);
  expect(plain.stdout).toMatch(/^Drained after .*: 4 messages, 1 late record, 2 dead letters\.$/m);
  expect(plain.stdout).toContain(`keyloom inspect ${dir} --dead-letters\n`);
  // Beside a printSink, the summary makes way.
  expect(printing).toEqual({ code: 0, stdout: '1\n2\n{"sum":3}\n', stderr: expect.stringContaining('Drained after') });
});

test('on SIGTERM it checkpoints all that it has handled, and exits with 0', async (context) => {
  const dir = newFolder();
  const args = [
    'run',
    JOB,
    '--threads',
    '1',
    '--dir',
    dir,
    '--checkpoint-interval',
    '1h',
    '--arg',
    'prints=1',
    '--json',
  ];
  const { child, shows, ended } = watch(process.execPath, [BIN, ...args], context);
  await shows(/1\n1\n1\n/);
  child.kill('SIGTERM');
  const { code, stdout } = await ended;
  const lines = jsonLines(stdout);
  const summary = lines.pop();
  expect([code, summary]).toMatchObject([
    0,
    { endedBy: 'SIGTERM', messages: lines.length, checkpoints: { lastId: 1 } },
  ]);
  const inspected = await keyloom(['inspect', dir, '--actor', 'total', '--json']);
  expect(JSON.parse(inspected.stdout)).toMatchObject({ state: { sum: lines.length }, timers: [{ timestamp: 8e12 }] });
});
