/** `keyloom run` as a process among others: signals, pipes, a real terminal, and the ways in which it can fail. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test, type TestContext, vi } from 'vitest';
import { run } from '../host/run-node.js';
import { BIN, JOB, jsonLines, keyloom, watch } from './keyloom.js';

const scratch = mkdtempSync(join(tmpdir(), 'keyloom-test-'));
afterAll(() => rmSync(scratch, { recursive: true }));

function file(name: string, text: string) {
  writeFileSync(join(scratch, name), text);
  return join(scratch, name);
}
const rows = (name: string, count: number, padding = '') =>
  file(name, Array.from({ length: count }, (_, n) => `{"n":${n},"at":${n}${padding}}\n`).join(''));
const commandLine = (flags: string) => [BIN, 'run', JOB, '--threads', '1', ...flags.split(' ')];
const shellLine = (flags: string) => [process.execPath, ...commandLine(flags)].map((word) => `'${word}'`).join(' ');
const job = (flags: string, context: TestContext) => watch(process.execPath, commandLine(flags), context);

describe.concurrent('signals', () => {
  test.for(['--keep-running', '--arg withInput=1'])('with %s it outlives its sources', async (flag, context) => {
    const dir = join(scratch, flag.slice(2, 5));
    const source = rows(`${flag.slice(2, 5)}.jsonl`, 3);
    const { child, shows, ended } = job(`${flag} --dir ${dir} --arg file=${source} --arg prints=1 --json`, context);
    await shows(/^2$/m);
    // By then, a command that stops when it is drained would have begun to.
    const hasCheckpoint = async () => JSON.parse((await keyloom(['inspect', dir, '--json'])).stdout).actors[0]?.keys;
    await vi.waitUntil(hasCheckpoint, { timeout: 120_000, interval: 300 });
    child.kill('SIGINT');
    const { code, stdout } = await ended;
    expect([code, jsonLines(stdout).pop()]).toMatchObject([0, { endedBy: 'SIGINT', messages: 3 }]);
  });

  test('with --drain, a signal fires the event-time timers', async (context) => {
    const { child, shows, ended } = job('--drain --arg prints=1', context);
    await shows(/^1$/m);
    child.kill('SIGTERM');
    expect(await ended).toMatchObject({ code: 0, stdout: expect.stringMatching(/\{"sum":\d+\}\n$/) });
  });

  test('one that comes during the start lets it finish, and then stops', async (context) => {
    const { child, shows, ended } = job(`--arg gate=${scratch}/gate --dir ${scratch}/gated --json`, context);
    await shows(/opening/);
    child.kill('SIGINT');
    await shows(/Stopping/);
    file('gate', '');
    const { code, stdout } = await ended;
    expect([code, JSON.parse(stdout)]).toMatchObject([0, { endedBy: 'SIGINT', checkpoints: { completed: 1 } }]);
  });

  test('one that comes during the import exits with 0', async (context) => {
    const slow = file('slow.mjs', "console.error('importing'); await new Promise(() => setInterval(() => {}, 1000));");
    const { child, shows, ended } = watch(process.execPath, [BIN, 'run', slow], context);
    await shows(/importing/);
    child.kill('SIGTERM');
    expect(await ended).toEqual({ code: 0, stdout: '', stderr: expect.stringContaining('had not started') });
  });

  test('a stuck thread is named, and a second signal exits in spite of it', async (context) => {
    const { child, shows, exited } = job('--arg fault=stuck --stop-timeout 1h', context);
    await shows(/^stuck$/m);
    child.kill('SIGINT');
    await shows(/Stopping.*Thread 0 has been stuck for .* in a turn of actor "total"/s);
    child.kill('SIGINT');
    expect(await exited).toEqual([null, 'SIGINT']);
  });
});

describe.concurrent('its streams', () => {
  test('on a terminal it draws progress with a bar, and Ctrl-C leaves only the summary', async (context) => {
    const source = rows('long.jsonl', 30_000, `,"text":"${'x'.repeat(100)}"`);
    const line = `exec ${shellLine(`--arg file=${source} --arg slow=0.02 --keep-running --dir ${scratch}/live`)}`;
    const { child, shows, ended } = watch('script', ['-qec', line, '/dev/null'], context, {
      ...process.env,
      TERM: 'xterm',
    });
    await shows(/Running, .* Checkpoint \d+: .* ago/);
    await shows(/rows +[\d,]+ +[\d,]+ +█+░* +\d+% of 3\.\d MiB/);
    await shows(/total +[\d,]+ +[1-9][\d,]* +1 +0 +0 +(1970-01-01T|end of time)/);
    child.stdin.write('\x03');
    const { code, stdout } = await ended;
    expect(code).toBe(0);
    expect(screenOf(stdout)).toMatch(/^keyloom: Running .*\nkeyloom: Stopping.*\nsource +records +dead letters\n/);
    expect(screenOf(stdout)).toContain('Stopped by SIGINT');
  });

  test('a slow reader gets every record, and then the summary', async () => {
    const line = `${shellLine(`--arg file=${rows('many.jsonl', 60_000)} --arg prints=1 --json`)} | (read -r; sleep 1; cat)`;
    const { code, stdout } = await run('bash', ['-o', 'pipefail', '-c', line]);
    const lines = jsonLines(stdout);
    expect([code, lines.length, lines.at(-1).endedBy]).toEqual([0, 60_001, 'drained']);
  });

  test('a closed pipe ends it without a word, as it would any program', async () => {
    const { code, stdout, stderr } = await run('bash', [
      '-o',
      'pipefail',
      '-c',
      `${shellLine('--arg prints=1')} | head -1`,
    ]);
    expect([code, stdout, stderr]).toEqual([141, '1\n', expect.stringMatching(/^keyloom: Running .*\n$/)]);
  });
});

test.concurrent('serves the dashboard on the port that it prints, and fails if that is taken', async (context) => {
  const { child, shows, ended } = job('--dashboard 0', context);
  const [, url, port] = await shows(/The dashboard is at (http:\/\/127\.0\.0\.1:(\d+))\n/);
  expect(await (await fetch(`${url}/metrics`)).text()).toContain('keyloom_messages_total{actor="total",thread="0"}');
  const second = await keyloom(['run', JOB, '--dashboard', port]);
  expect(second).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining('which is in use') });
  child.kill('SIGTERM');
  expect((await ended).code).toBe(0);
});

describe.concurrent('it fails with a plain message', () => {
  test.for([
    ['a missing file', () => ['nowhere.ts'], /^keyloom: There is no file nowhere\.ts\. .*\n$/],
    ['no app', () => [file('empty.mjs', '')], /^keyloom: The default export of .* is not an app\. .*\n$/],
    ['bad syntax', () => [file('syntax.ts', '\nconst = 1')], /could not be imported: .*\n.*syntax\.ts:2:6/],
    ['a throw', () => [file('throw.mjs', '\nnull.x')], /imported: Cannot read .*\n +at file:.*throw\.mjs:2:6\n$/],
    ['an endless wait', () => [file('wait.mjs', 'await new Promise(() => {})')], /can never happen\.\n$/],
    [
      'a hook that throws',
      () => [JOB, '--arg', 'fault=open'],
      /^keyloom: .*no database.*\n +at .*job\.js:\d+:\d+\)\n$/,
    ],
    ['a thread that dies', () => [JOB, '--arg', 'fault=exit'], /\nkeyloom: Thread \d died: .*\n$/],
    ['a missing input', () => [JOB, '--arg', 'file=nowhere.csv'], /keyloom: .*nowhere\.csv.*\n$/],
    [
      'no savepoint',
      () => [JOB, '--restore-from', scratch],
      /\nOn the command line, restoreFrom is --restore-from\.\n$/,
    ],
  ] as const)('for %s', async ([, args, message]) => {
    const ended = await keyloom(['run', ...args(), '--threads', '1']);
    expect(ended).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(message) });
  });
});

/** What a terminal is left showing, for output that only ever erases the last rows. */
function screenOf(output: string) {
  const screen = [''];
  for (const [index, piece] of output.replaceAll('\r', '').split('\x1b').entries()) {
    const [, command, text] = index === 0 ? ['', '', piece] : /^\[(2K|A|\?7[lh])(.*)$/s.exec(piece)!;
    if (command === 'A') screen.pop();
    if (command === '2K') screen[screen.length - 1] = '';
    screen.push(...(screen.pop() + text).split('\n'));
  }
  return screen.join('\n');
}
