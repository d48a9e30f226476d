import { appendFileSync, cpSync, mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { start } from 'keyloom';
import { beforeAll, expect, test } from 'vitest';
import { DiskFolder } from '../../../dist/runtime/checkpoint/folder/disk-folder.js';
import { findRestorePoint } from '../../../dist/runtime/host/checkpoints/restore-point.js';
import app, { tally } from '../apps/tally.js';
import { filesIn, fingerprint, launch, newFolder, range, refusal, sumsOf, warnings } from '../drive.js';

const SECTOR = 4096;
/** Both copies. A running system's log has an empty record, and then one per checkpoint. */
const RECORD = 2 * SECTOR;
const ASKS = 5;
let root;

const snapshot = (dir, name) =>
  cpSync(dir, join(root, name), { recursive: true, filter: (path) => !/\.lock-/.test(path) });

beforeAll(async () => {
  root = mkdtempSync(join(tmpdir(), 'keyloom-test-'));
  const options = { dir: join(root, 'live'), threads: 2, checkpoints: { interval: '1h' } };
  const system = await start(app, options);
  // Each in a checkpoint and a key group of its own.
  for (const key of range(ASKS)) await system.ask(tally, key, { add: 1 });
  snapshot(options.dir, 'crashed');
  await system.savepoint(join(root, 'savepoint'));
  await system.stop();
  snapshot(options.dir, 'stopped');
  const next = await start(app, { ...options, threads: 1 });
  snapshot(options.dir, 'crashed in the next start');
  await next.stop();
  return () => rmSync(root, { recursive: true });
});

function copyOf(folder) {
  const dir = newFolder();
  cpSync(folder, dir, { recursive: true });
  return { dir, log: join(dir, 'commits.log') };
}

/** What a start decides before it has any thread. */
function decide(dir, as = 'dir') {
  const printed = [];
  const platform = {
    warn: (line) => printed.push(line),
    resolve: (path) => path,
    folder: (path) => new DiskFolder(path),
  };
  try {
    const [home, settings] = as === 'dir' ? [new DiskFolder(dir), {}] : [undefined, { restoreFrom: dir }];
    return { id: findRestorePoint(home, settings, platform).point?.checkpoint.id ?? 0, printed };
  } catch (error) {
    return { code: error.code, printed };
  }
}

/** Longest first: around each sector's edge, and inside and after the payload that may begin there. */
function lengthsBelow(length) {
  const lengths = range(length / SECTOR).flatMap((sector) =>
    [0, 1, 16, 200, 3000, 4095].map((at) => sector * SECTOR + at),
  );
  return lengths.reverse();
}

test.each([
  ['stopped', 'dir'],
  ['crashed in the next start', 'dir'],
  ['savepoint', 'dir'],
  ['savepoint', 'restoreFrom'],
])('takes a log that is cut at any length, or missing, for damage: %s, as %s', (name, as) => {
  const { dir, log } = copyOf(join(root, name));
  expect(decide(dir, as)).toEqual({ id: expect.any(Number), printed: [] });
  for (const length of lengthsBelow(readFileSync(log).length)) {
    truncateSync(log, length);
    expect(decide(dir, as), `at ${length}`).toEqual({ code: 'CHECKPOINT_DAMAGED', printed: [] });
  }
  rmSync(log);
  expect(decide(dir, as).code).toBe('CHECKPOINT_DAMAGED');
});

test('changes nothing when it refuses a cut log, and goes back as it advises', async () => {
  const { dir, log } = copyOf(join(root, 'stopped'));
  truncateSync(log, 2 * RECORD);
  const before = fingerprint(dir);
  const { message } = await refusal(launch({ dir }));
  expect(message).toContain(log);
  expect(fingerprint(dir)).toEqual(before);
  const restoreFrom = Number(/restoreFrom: (\d+)/.exec(message)[1]);
  expect(Object.keys(await sumsOf(await launch({ dir, restoreFrom })))).toHaveLength(ASKS);
});

test('after a crash, warns just if more than one checkpoint is dropped', () => {
  const { dir, log } = copyOf(join(root, 'crashed'));
  for (const id of range(ASKS + 1).reverse()) {
    truncateSync(log, (id + 1) * RECORD);
    const printed = ASKS - id > 1 ? [expect.stringContaining('does not name')] : [];
    expect(decide(dir)).toEqual({ id, printed });
  }
});

test('warns of dropped data once', async () => {
  const printed = warnings();
  const { dir, log } = copyOf(join(root, 'crashed'));
  truncateSync(log, 2 * RECORD);
  const system = await launch({ dir });
  expect(await sumsOf(system)).toEqual({ 0: 1 });
  await system.stop();
  expect(printed).toEqual([expect.stringContaining('ends at checkpoint 1')]);
  expect(decide(dir).printed).toEqual([]);
});

test('warns in format 1 too, where it can tell two checkpoints from one', () => {
  const { dir, log } = copyOf(join(import.meta.dirname, '../fixtures/killed-1-checkpoint/state'));
  truncateSync(log, 2 * RECORD);
  expect(decide(dir)).toEqual({ id: 1, printed: [] });
  truncateSync(log, RECORD);
  expect(decide(dir)).toEqual({ id: 0, printed: [expect.stringContaining('before any checkpoint')] });
});

test('ignores torn writes to the log, to a segment and to the log that a stop was writing', async () => {
  const printed = warnings();
  const { dir, log } = copyOf(join(root, 'crashed'));
  truncateSync(log, ASKS * RECORD + 40);
  for (const name of filesIn(dir)) if (name.endsWith('.seg')) appendFileSync(join(dir, name), 'half a chunk');
  writeFileSync(join(dir, 'commits.next'), 'half a log');
  const system = await launch({ dir });
  expect(await system.ask(tally, 0, { add: 10 })).toBe(11);
  await system.stop();
  expect(await sumsOf(await launch({ dir }))).toEqual({ 0: 11, 1: 1, 2: 1, 3: 1 });
  expect(printed).toEqual([]);
});
