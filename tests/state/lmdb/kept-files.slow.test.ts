/** The LMDB files that a stop keeps, on real threads and a real disk: when a start uses them, and when it must not. */
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { start } from 'keyloom';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { filesIn, fingerprint, flipByte, launch, newFolder, refusal, warnings } from '../../checkpoint/drive.js';
import app, { expectedAfter, sendRound, shelves } from '../apps/shelves.js';

const OPTIONS = { backend: 'lmdb', cacheMb: 0.1, threads: 1, checkpoints: { interval: '1h' } };
const stopped = fs.mkdtempSync(join(tmpdir(), 'keyloom-test-'));
const kept = (dir, name = '') => join(dir, '.keyloom-kept', name);

beforeAll(async () => {
  const system = await start(app, { ...OPTIONS, dir: stopped });
  sendRound(system, 0);
  await system.stop();
});
afterAll(() => fs.rmSync(stopped, { recursive: true }));

function copyOf(folder) {
  const copy = newFolder();
  fs.cpSync(folder, copy, { recursive: true });
  return copy;
}

/** Starts on `dir`, and says by thread whether it works in the very file that was kept. */
async function restart(dir, options = {}, on = app) {
  const names = filesIn(kept(dir)).filter((name) => name.endsWith('.mdb'));
  // While a file is open, no new one gets its number.
  const files = names.map((name) => fs.openSync(kept(dir, name), 'r'));
  onTestFinished(() => files.forEach((file) => fs.closeSync(file)));
  const system = await launch({ ...OPTIONS, dir, ...options }, on);
  const working = filesIn(dir).filter((name) => name.startsWith('.keyloom-working'));
  const inUse = working.map((name) => fs.statSync(join(dir, name)).ino);
  expect(working.filter((name) => !/\.mdb(-lock)?$/.test(name))).toEqual([]);
  expect(fs.existsSync(kept(dir))).toBe(false);
  return { system, uses: files.map((file) => inUse.includes(fs.fstatSync(file).ino)) };
}

async function contentOf(system, actor = shelves()) {
  const state = {};
  // Comparing Maps costs by the square of their size.
  for await (const [key, value] of system.scan(actor))
    state[key] = { ...value, entries: value.entries && Object.fromEntries(value.entries) };
  const { keys, timers } = (await system.metrics()).actors[actor.name];
  return { keys, timers, state };
}

test('a start uses the files of the last stop, in a copy of the folder too, and with any size of cache', async () => {
  const printed = warnings();
  let dir = stopped;
  for (const [index, cacheMb] of [0.1, 64, 0.01, 0.1].entries()) {
    const { system, uses } = await restart((dir = copyOf(dir)), { cacheMb });
    expect(uses).toEqual([true]);
    expect(await contentOf(system)).toEqual(expectedAfter(index + 1));
    sendRound(system, index + 1);
    await system.stop();
  }
  expect(await contentOf(await launch({ dir }, app))).toEqual(expectedAfter(5));
  expect(printed).toEqual([]);
});

const HARMS = {
  'has one bit changed': (path) => flipByte(path, fs.statSync(path).size >> 1),
  'has its first byte changed': (path) => flipByte(path, 0),
  'was cut': (path) => fs.truncateSync(path, fs.statSync(path).size >> 1),
  'has grown': (path) => fs.appendFileSync(path, Buffer.alloc(4096)),
  'is all zeros': (path) => fs.writeFileSync(path, Buffer.alloc(fs.statSync(path).size)),
  'is gone': (path) => fs.rmSync(path),
  'has a second name, as after cp -al': (path) => fs.linkSync(path, join(newFolder(), 'link')),
  'is a symbolic link': (path) => {
    const target = join(newFolder(), 'target');
    fs.renameSync(path, target);
    fs.symlinkSync(target, path);
  },
};

describe('builds the files anew, and says so', () => {
  const cases = [
    ...Object.keys(HARMS).map((harm) => ['0.mdb', harm]),
    ...['has one bit changed', 'was cut', 'is gone'].map((harm) => ['0.memory', harm]),
  ];
  test.each(cases)('if %s %s', async (name, harm) => {
    const [dir, printed] = [copyOf(stopped), warnings()];
    HARMS[harm](kept(dir, name));
    const { system, uses } = await restart(dir);
    expect(uses).not.toContain(true);
    expect(await contentOf(system)).toEqual(expectedAfter(1));
    expect(printed).toEqual([expect.stringContaining('are not as the last stop left them')]);
  });

  test('if they were replaced by those of an earlier stop', async () => {
    const [dir, printed] = [copyOf(stopped), warnings()];
    const first = await launch({ ...OPTIONS, dir }, app);
    sendRound(first, 1);
    await first.stop();
    fs.cpSync(kept(stopped), kept(dir), { recursive: true });
    const { system, uses } = await restart(dir);
    expect([uses, printed.length]).toEqual([[false], 1]);
    expect(await contentOf(system)).toEqual(expectedAfter(2));
  });

  test('only on the thread whose file is damaged', async () => {
    const [dir, printed] = [copyOf(stopped), warnings()];
    const rescaled = await restart(dir, { threads: 2 });
    expect(rescaled.uses).toEqual([false]);
    await rescaled.system.stop();
    flipByte(kept(dir, '1.mdb'), 9000);
    const { system, uses } = await restart(dir, { threads: 2 });
    expect([uses, printed]).toEqual([[true, false], [expect.stringContaining('thread 1')]]);
    expect(await contentOf(system)).toEqual(expectedAfter(1));
  });
});

describe('does not use the files', () => {
  test.each([
    ['on the heap', { backend: 'heap', cacheMb: undefined }, 0],
    ['with another state', { args: { extra: 'yes' } }, 0],
    ['with a new version of a state', { args: { version: '2' } }, 100],
    ['with a TTL', { args: { ttl: '1d' } }, 0],
    ['with a renamed actor', { args: { name: 'racks', renamedFrom: 'shelves' } }, 0],
  ])('%s', async (_, options, added) => {
    const printed = warnings();
    const { system, uses } = await restart(copyOf(stopped), options);
    const expected = expectedAfter(1);
    for (const state of Object.values(expected.state)) state.count += added;
    expect([uses, printed]).toEqual([[false], []]);
    expect(await contentOf(system, shelves(options.args))).toEqual(expected);
  });

  test('when restoreFrom goes back, but at the next start with the same restoreFrom', async () => {
    const dir = copyOf(stopped);
    const first = await launch({ ...OPTIONS, dir }, app);
    sendRound(first, 1);
    await first.stop();
    warnings();
    for (const isUsed of [false, true]) {
      const { system, uses } = await restart(dir, { restoreFrom: stopped });
      expect(uses).toEqual([isUsed]);
      expect(await contentOf(system)).toEqual(expectedAfter(1));
      await system.stop();
    }
    expect(fs.existsSync(kept(stopped, '0.mdb'))).toBe(true);
  });

  test('to pass over a class that the app has lost', async () => {
    const dir = newFolder();
    const system = await launch({ ...OPTIONS, dir }, app);
    system.send(shelves(), 'note', { number: -1, round: 0 });
    sendRound(system, 0);
    await system.stop();
    expect((await refusal(start(app, { ...OPTIONS, dir, args: { withoutClasses: 'yes' } }))).message).toMatch(/Note/);
  });

  test('to pass over damage to the checkpoint, and changes nothing then', async () => {
    const dir = copyOf(stopped);
    const segment = filesIn(dir).find((name) => name.endsWith('-0-1.seg'));
    flipByte(join(dir, segment), 100);
    const before = fingerprint(dir);
    const error = await refusal(start(app, { ...OPTIONS, dir }));
    expect([error.code, error.message]).toEqual(['CHECKPOINT_DAMAGED', expect.stringContaining(segment)]);
    expect(fingerprint(dir)).toEqual(before);
  });
});

test.each([
  ['the start has taken the files', { when: 'after', call: 'renameSync', pattern: 'kept .*working' }, 1, []],
  ['the start has opened them', { when: 'after', call: 'rmSync', pattern: '\\.memory' }, 1, []],
  ['the start sorts the log', { when: 'after', call: 'openSync', pattern: '\\.sort', threads: 2 }, 1, []],
  ['the stop writes them', { when: 'after', call: 'openSync', pattern: '\\.memory w' }, 2, []],
  ['the stop has yet to name them', { when: 'before', call: 'renameSync', pattern: 'commits.next', skips: 1 }, 2, []],
  ['the stop has yet to move them', { when: 'before', call: 'renameSync', pattern: 'kept$' }, 2, []],
  ['the stop has moved them', { when: 'after', call: 'renameSync', pattern: 'kept$' }, 2, [true]],
])('nothing is lost to kill -9 when %s', async (_, { threads = 1, ...point }, rounds, expectedUses) => {
  const dir = copyOf(stopped);
  const env = { ...process.env, KILLED_AT: JSON.stringify({ ...point, options: { ...OPTIONS, dir, threads } }) };
  const script = new URL('../apps/killed-at.js', import.meta.url).href;
  const { signal, stderr } = spawnSync(process.execPath, ['--import', script, '--eval', ''], { env });
  expect(signal, String(stderr)).toBe('SIGKILL');
  const { system, uses } = await restart(dir);
  expect(uses).toEqual(expectedUses);
  expect(await contentOf(system)).toEqual(expectedAfter(rounds));
});

test('after compact, no file holds a value that the kept files held', async () => {
  const dir = copyOf(stopped);
  const holders = () => filesIn(dir).filter((name) => fs.readFileSync(join(dir, name)).includes('secret'));
  const first = await launch({ ...OPTIONS, dir }, app);
  // One is on disk at the stop, and the other in the cache.
  first.send(shelves(), 'early', { number: 1, round: 'secret' });
  sendRound(first, 1);
  first.send(shelves(), 'late', { number: 1, round: 'secret' });
  await first.stop();
  expect(holders()).toEqual(expect.arrayContaining(['.keyloom-kept/0.mdb', '.keyloom-kept/0.memory']));

  const { system, uses } = await restart(dir);
  for (const key of ['early', 'late']) await system.delete(shelves(), key);
  await system.compact();
  expect([uses, holders()]).toEqual([[true], []]);
  await system.stop();
  expect([fs.existsSync(kept(dir)), holders()]).toEqual([true, []]);
});

test('keeps the files of a folder that release 0.1.0 wrote, and finds in them what the heap finds', async () => {
  const { default: oldApp, keeper } = await import('../../checkpoint/apps/format-1.js');
  const dir = copyOf(join(import.meta.dirname, '../../checkpoint/fixtures/format-1'));
  const args = { end: '5', log: join(newFolder(), 'log') };
  const first = await launch({ ...OPTIONS, dir, args }, oldApp);
  await first.drained;
  await first.stop();
  const heap = await launch({ dir: copyOf(dir), args }, oldApp);
  const { system, uses } = await restart(dir, { args }, oldApp);
  const content = await contentOf(system, keeper);
  expect([uses, content.keys > 0]).toEqual([[true], true]);
  expect(content).toEqual(await contentOf(heap, keeper));
});
