import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { BIN } from '../../cli/keyloom.js';
import { runNode } from '../../host/run-node.js';

const APP = join(import.meta.dirname, '../apps/where.js');
const PRELOAD = ['--import', pathToFileURL(resolve('dist/runtime/index.js')).href];

test('isHost is false on a thread that preloads the package, and a heap flag is warned of once', async () => {
  const { code, stdout, stderr } = await runNode([...PRELOAD, '--max-old-space-size=500', APP]);
  expect([code, stdout]).toEqual([0, 'On a thread: false 64\n']);
  expect(stderr).toMatch(/^keyloom: Node runs with --max-old-space-size=500.*threadHeapMb: 64.*\n$/);
});

test('isHost is false under a command that preloads the package', async () => {
  const { code, stdout } = await runNode([...PRELOAD, BIN, 'run', APP, '--threads', '1']);
  expect([code, stdout.includes('On a thread')]).toEqual([0, false]);
});
