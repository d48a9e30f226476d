import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, test } from 'vitest';
import { inProcess } from '../cli/in-process.js';
import { BIN, keyloom } from '../cli/keyloom.js';

const SCENARIO = resolve('tests/load/apps/self-starting.js');
const scratch = mkdtempSync(join(tmpdir(), 'keyloom-load-command-'));
const newFolder = () => mkdtempSync(join(scratch, 'cwd-'));
const load = (flags, cwd = scratch) => keyloom(['load', SCENARIO, '--duration', '50ms', ...flags], { cwd });
afterAll(() => rmSync(scratch, { recursive: true }));

test.concurrent('sweeps, prints a table and writes a page, and the app does not start itself', async ({ expect }) => {
  const cwd = newFolder();
  const { code, stdout, stderr } = await load(['--threads', '1,2', '--html', 'out.html', '--max-p999-ms', '1e9'], cwd);
  expect(stderr).toBe('1 thread: measuring\n2 threads: measuring\nWrote out.html.\n');
  expect(stdout).toMatch(/^Threads +Throughput.*\n +1 +\S+\/s .*\n +2 +\S+\/s /m);
  expect(code).toBe(0);
  expect(readdirSync(cwd)).toEqual(['out.html']);
  expect(readFileSync(join(cwd, 'out.html'), 'utf8')).toContain('Throughput by threads');
});

test.concurrent('flags override the scenario, and a missed threshold gives the status 1', async ({ expect }) => {
  const flags = '--json --rate max --traffic hot-key --skew 0.9 --call ask --concurrency 3 --no-checkpoints';
  const { code, stdout, stderr } = await load(`${flags} --arg error=Planted --min-throughput 5`.split(' '));
  expect(JSON.parse(stdout)).toMatchObject({
    passed: false,
    settings: { rate: null, traffic: 'hot-key', skew: 0.9, call: 'ask', concurrency: 3, durable: false },
    runs: [
      { throughput: 0, firstError: 'Planted', breaches: [{ threshold: 'minThroughput' }, { threshold: 'maxFailed' }] },
    ],
  });
  expect(stderr).toContain('A threshold was missed on 1 thread. Messages a second: 0, but must be at least 5.');
  expect(code).toBe(1);
});

test.for([
  [['--dir', 'data'], '--dir'],
  [['--html', 'scenario.ts'], 'ends in .html'],
  [['--html', 'missing/out.html'], 'cannot be written'],
])('refuses %j before any run', async ([flags, text], { expect }) => {
  expect(await inProcess(['load', SCENARIO, ...flags])).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(text),
  });
});

test('says how to export a scenario', async ({ expect }) => {
  const stderr = expect.stringContaining('exports no scenario. Write: export const scenario');
  expect(await inProcess(['load', 'tests/load/apps/planted.js'])).toMatchObject({ code: 1, stderr });
});

test.concurrent('an interrupted test does not pass, and leaves no checkpoints', async ({ expect, signal }) => {
  const cwd = newFolder();
  const child = spawn(process.execPath, [BIN, 'load', SCENARIO, '--temp-dir', '.'], { cwd, signal });
  await once(child.stderr, 'data');
  expect(readdirSync(cwd)).toHaveLength(1);
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([130, null]);
  expect(readdirSync(cwd)).toEqual([]);
});
