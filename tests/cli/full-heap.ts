/** A collection that fills a thread's heap must end that thread with an error, and not abort the process. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { run } from '../host/run-node.js';

const APP = fileURLToPath(new URL('./apps/fills-heap.js', import.meta.url));

async function outcomeOf(kind: string, plan: string): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), 'keyloom-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const command = ['-c', 'ulimit -c 0; exec "$0" "$@"', process.execPath, APP, kind, plan, join(folder, 'state')];
  const { stdout, stderr } = await run('sh', command, { timeout: 170_000 });
  return stdout.trim() || stderr.slice(0, 1000);
}

describe.each(['list', 'list with a TTL', 'map', 'operator list', 'broadcast map'])('a large %s', (kind) => {
  test.each([
    'grows',
    'grows in one turn',
    'is read as it grows',
    'is checkpointed as it grows',
    'is written anew as it grows',
    'is restored into a smaller heap',
  ])('ends with OUT_OF_MEMORY if it %s', async (plan) => {
    expect(await outcomeOf(kind, plan)).toBe('OUT_OF_MEMORY');
  });

  test('that fits the heap is stored and restored within it', async () => {
    expect(await outcomeOf(kind, 'fits')).toBe('whole');
  });
});
