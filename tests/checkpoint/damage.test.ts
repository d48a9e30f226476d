import { cpSync, mkdtempSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { start } from 'keyloom';
import { beforeAll, expect, test } from 'vitest';
import app, { tally } from './apps/tally.js';
import { filesIn, fingerprint, flipByte, launch, newFolder, range, refusal, sumsOf, warnings } from './drive.js';

const SECTOR = 4096;
let original;
/** The length of the one segment after each of checkpoints 1, 2 and 3, at which key `a` holds 1, 2 and 3. */
const lengths = [];

beforeAll(async () => {
  original = mkdtempSync(join(tmpdir(), 'keyloom-test-'));
  const system = await start(app, { dir: original, threads: 1, checkpoints: { interval: '1h' } });
  for (const id of [1, 2, 3]) {
    await system.ask(tally, 'a', { add: 1 }, { durable: false });
    await (id < 3 ? system.checkpoint() : system.stop());
    lengths.push(statSync(pathsIn(original).segment).size);
  }
  return () => rmSync(original, { recursive: true });
});

function pathsIn(dir) {
  const segment = filesIn(dir).find((name) => name.endsWith('.seg'));
  return { dir, log: join(dir, 'commits.log'), segment: join(dir, segment) };
}

function copy() {
  const dir = newFolder();
  cpSync(original, dir, { recursive: true });
  return pathsIn(dir);
}

/** The log has an empty record and then one per checkpoint, each in two sectors. */
const recordAt = (id, copy) => (2 * id + copy) * SECTOR;

async function expectRefusal(dir, code, words, options = {}) {
  const before = fingerprint(dir);
  const error = await refusal(launch({ dir, ...options }));
  expect(error.code).toBe(code);
  for (const part of words) expect(error.message).toContain(part);
  expect(fingerprint(dir)).toEqual(before);
}

test.each(['heap', 'lmdb'])('names a damaged segment and the checkpoints that are whole, on %s', async (backend) => {
  const { dir, segment } = copy();
  flipByte(segment, lengths[2] - 3);
  await expectRefusal(dir, 'CHECKPOINT_DAMAGED', [segment, 'whole: 1, 2.', 'restoreFrom: 2'], { backend });
});

test('goes back as the error advises, and starts without advice from then on', async () => {
  const { dir, segment } = copy();
  flipByte(segment, lengths[2] - 3);
  const back = await launch({ dir, restoreFrom: 2 });
  expect(await back.ask(tally, 'a', { add: 10 })).toBe(12);
  await back.stop();
  expect(await sumsOf(await launch({ dir }))).toEqual({ a: 12 });
});

test.each([
  ['the checksum of its first chunk', ({ segment }) => flipByte(segment, 0), 'No retained checkpoint is whole'],
  ['the length of a chunk', ({ segment }) => flipByte(segment, lengths[1] + 7), 'whole: 1, 2.'],
  ['its end', ({ segment }) => truncateSync(segment, lengths[1] - 1), 'whole: 1.'],
  ['its whole file', ({ segment }) => rmSync(segment), 'missing'],
])('refuses a segment that has lost %s', async (_, harm, words) => {
  const paths = copy();
  harm(paths);
  await expectRefusal(paths.dir, 'CHECKPOINT_DAMAGED', [paths.segment, words]);
});

test('refuses damage to any file of a checkpoint with mail in flight, that of the host too', async () => {
  const [dir, savepoint] = [newFolder(), newFolder()];
  const system = await launch({ dir, threads: 2 });
  // More than the rings hold, in one go, so that the host has a backlog at its cut.
  for (const key of range(400)) system.send(tally, key, { note: 'x'.repeat(10_000) });
  expect((await system.checkpoint()).inFlightMessages).toBeGreaterThan(0);
  cpSync(dir, savepoint, { recursive: true, filter: (path) => !path.includes('.lock-') });
  const segments = filesIn(savepoint).filter((name) => name.endsWith('.seg'));
  expect(segments).toHaveLength(3);
  for (const path of segments.map((name) => join(savepoint, name))) {
    const middle = statSync(path).size >> 1;
    flipByte(path, middle);
    await expectRefusal(newFolder(), 'CHECKPOINT_DAMAGED', [path], { restoreFrom: savepoint });
    flipByte(path, middle);
  }
  expect(Object.keys(await sumsOf(await launch({ restoreFrom: savepoint })))).toHaveLength(400);
});

test('refuses damage that only an older retained checkpoint has', async () => {
  const { dir, segment } = copy();
  // Going back writes all state anew, so checkpoints 4 and 5 do not need the old segment.
  await (await launch({ dir, restoreFrom: 3 })).stop();
  flipByte(segment, 20);
  await expectRefusal(dir, 'CHECKPOINT_DAMAGED', [segment, 'whole: 4, 5.']);
});

test('makes a whole savepoint although a file was damaged while it ran', async () => {
  const { dir, segment } = copy();
  const savepoint = newFolder();
  const system = await launch({ dir });
  flipByte(segment, 20);
  await system.savepoint(savepoint);
  const sums = await sumsOf(system);
  expect(sums).not.toEqual({});
  expect(await sumsOf(await launch({ restoreFrom: savepoint }))).toEqual(sums);
});

test.each([
  ['is missing', (log) => rmSync(log), 'No retained checkpoint is whole'],
  ['is empty', (log) => truncateSync(log), 'No retained checkpoint is whole'],
  ['is overwritten', (log) => writeFileSync(log, 'text'.repeat(9000)), 'No retained checkpoint is whole'],
  [
    'has lost both copies of a record',
    (log) => [0, 1].forEach((n) => flipByte(log, recordAt(2, n) + 30)),
    'whole: 1, 3.',
  ],
])('refuses a commit log that %s', async (_, harm, words) => {
  warnings();
  const { dir, log } = copy();
  harm(log);
  await expectRefusal(dir, 'CHECKPOINT_DAMAGED', [log, words]);
});

test('does not take the lost end of a rewritten log for a torn write', async () => {
  const { dir, log } = copy();
  const system = await launch({ dir });
  const rewritten = readFileSync(log);
  await system.stop();
  const other = copy();
  writeFileSync(other.log, rewritten.subarray(0, 4 * SECTOR));
  await expectRefusal(other.dir, 'CHECKPOINT_DAMAGED', [other.log, 'checkpoint 3 is lost', 'whole: 1, 2.']);
});

test('uses the second copy of a damaged record, and says so', async () => {
  const printed = warnings();
  const { dir, log } = copy();
  flipByte(log, recordAt(2, 0) + 30);
  flipByte(log, recordAt(3, 0) + 5);
  expect(await sumsOf(await launch({ dir }))).toEqual({ a: 3 });
  expect(printed).toEqual([expect.stringContaining('commits.log is damaged')]);
});

test('refuses a commit log in a newer format', async () => {
  const { dir, log } = copy();
  const bytes = readFileSync(log);
  for (let at = 0; at < bytes.length; at += SECTOR) bytes.writeUInt32LE(3, at + 4);
  writeFileSync(log, bytes);
  await expectRefusal(dir, 'FORMAT_TOO_NEW', [log, 'format 3', 'Upgrade']);
});

test('refuses a chunk in a newer format', async () => {
  const { dir, segment } = copy();
  const bytes = readFileSync(segment);
  bytes[9] = 3;
  bytes.writeUInt32LE(crc32(bytes.subarray(4, 12 + bytes.readUInt32LE(4))), 0);
  writeFileSync(segment, bytes);
  await expectRefusal(dir, 'FORMAT_TOO_NEW', [segment, 'format 3']);
});
