/** Runs the built command. */
import { type ExecFileOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { type TestContext, vi } from 'vitest';
import { runNode } from '../host/run-node.js';

export const BIN = resolve('dist/runtime/cli/bin.js');
export const JOB = resolve('tests/cli/apps/job.js');

export function keyloom(args: string[], options?: ExecFileOptions) {
  return runNode([BIN, ...args], { maxBuffer: 2 ** 28, ...options });
}

export function jsonLines(text: string) {
  return text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

/** A process that the test talks to while it runs. It is killed when the test ends. */
export function watch(command: string, args: string[], { onTestFinished }: TestContext, env = process.env) {
  const child = spawn(command, args, { env });
  onTestFinished(() => {
    child.stdin.end();
    child.kill('SIGKILL');
  });
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const)
    child[name].setEncoding('utf8').on('data', (text) => (seen[name] += text));
  const exited = once(child, 'exit');
  const ended = once(child, 'close').then(([code]) => ({ code, ...seen }));
  const shows = (pattern: RegExp) =>
    vi.waitUntil(() => pattern.exec(seen.stdout + seen.stderr), { timeout: 120_000, interval: 5 });
  return { child, exited, ended, shows };
}
