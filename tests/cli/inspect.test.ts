import { cpSync, readdirSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fingerprint, flipByte, launch, newFolder, range, warnings } from '../checkpoint/drive.js';
import { run, runNode } from '../host/run-node.js';
import app, { keeper } from './apps/keeper.js';
import { inProcess } from './in-process.js';
import { BIN, jsonLines } from './keyloom.js';

const FIXTURE = join(import.meta.dirname, '../checkpoint/fixtures/format-1');
const inspect = (...args: string[]) => inProcess(['inspect', ...args]);

async function json(...args: string[]) {
  const { code, stdout, stderr } = await inspect(...args, '--json');
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return jsonLines(stdout);
}

describe('in the stored fixture of format 1', () => {
  test('lists checkpoints, actors, states, timers and positions', async () => {
    const [[overview], { stdout }] = await Promise.all([json(FIXTURE), inspect(FIXTURE)]);
    expect(overview).toMatchObject({
      keyGroups: 12,
      checkpoints: [{ id: 3, threads: 2, bytes: 1098 + 2421 }],
      inFlight: 4,
      splits: [{ source: 'numbers', split: 'only', position: { next: 3 } }],
      actors: [
        { name: 'keeper', keys: 2, watermark: -1, timers: { event: { count: 1, earliest: 7000 } } },
        { name: 'ordered', keys: 1, waiting: 2, timers: { event: { count: 0 } } },
        { name: 'parked', keys: 0, inFlight: 2, watermark: null },
        { name: 'reader', states: [{ name: 'got', kind: 'list', keys: 1, entries: 3, bytes: 15 }] },
      ],
    });
    expect(stdout).toMatch(/^keeper +list +list +1 +event time +1 +3 +27 B$/m);
    expect(stdout).toMatch(/^keeper +pending +operator-list +1 +- +- +3 /m);
  });

  test('shows classes, bigints, maps, sets, dates and bytes without the app', async () => {
    const [[, zoë], { stdout }] = await Promise.all([
      json(FIXTURE, '--actor', 'keeper'),
      inspect(FIXTURE, '--actor', 'keeper', '--key', 'zoë'),
    ]);
    expect(zoë.state.value).toEqual([
      { $class: 'Money', cents: 250 },
      { $map: [[1, { $set: ['a'] }]] },
      { $date: '1970-01-02T00:00:00.000Z' },
      { $Float32Array: [1.5] },
      { $bigint: String(2n ** 80n) },
      '\ud800',
      { bare: { a: 1 } },
    ]);
    expect(stdout).toContain("[ Money { cents: 250 }, Map(1) { 1 => Set(1) { 'a' } }, 1970-01-02T00:00:00.000Z,");
  });

  test("shows a key's stamps, timers and mail", async () => {
    const [[ada], [all], { stdout }] = await Promise.all([
      json(FIXTURE, '--actor', 'keeper', '--key', 'ada'),
      json(FIXTURE, '--actor', 'ordered', '--key', 'all'),
      inspect(FIXTURE, '--actor', 'keeper', '--key', 'ada'),
    ]);
    expect(ada).toMatchObject({
      state: { list: ['early', 'early too', 'late'], value: { list: [null, true, { $Buffer: 'AQ==' }] } },
      stamps: { list: [1000, 1000, 5000] },
      timers: [
        { domain: 'event', timestamp: 7000, tag: 'tagged' },
        { domain: 'processing', timestamp: 8e12, tag: null },
      ],
      inFlight: [{ message: { calls: [['mean', 'add', 6]] } }],
    });
    expect(all).toMatchObject({ timers: [], waiting: [{ timestamp: 1000 }, { message: { at: 5000 } }] });
    expect(stdout).toContain("  7 => 'late'  (TTL counts from 1970-01-01T00:00:05Z, in event time)\n");
  });

  test('shows the state of each thread', async () => {
    const threads = await json(FIXTURE, '--actor', 'keeper', '--per-thread');
    expect(threads.flatMap(({ state }) => state.pending)).toEqual([...'xyz']);
    expect(threads[0].state.rules).toEqual({ $map: [['handled', 1]] });
  });

  test('needs no permission to write', async () => {
    const flag = process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission';
    const { code, stdout } = await runNode([flag, '--allow-fs-read=*', BIN, 'inspect', FIXTURE]);
    expect([code, stdout]).toEqual([0, expect.stringContaining('Dead letters kept: 0')]);
  });

  test.for([
    [[FIXTURE, '--actor', 'keper'], 1, 'Checkpoint 3 has no actor "keper". Did you mean keeper?'],
    [[FIXTURE, '--checkpoint', '2'], 1, 'does not retain checkpoint 2. It has: 3.'],
    [[FIXTURE, '--key', 'ada'], 2, '--key needs --actor NAME.'],
    [[join(FIXTURE, 'nowhere')], 1, 'There is no folder'],
    [[import.meta.dirname], 1, 'holds no checkpoints'],
  ] as const)('refuses plainly: %#', async ([args, code, message]) => {
    expect(await inspect(...args)).toEqual({ code, stdout: '', stderr: expect.stringContaining(message) });
  });
});

test('reads a folder that a system runs on, and a savepoint, and changes neither', async () => {
  const [dir, savepoint] = [newFolder(), newFolder()];
  warnings();
  const system = await launch({ dir }, app);
  const hostile = 'a\x1b[2J\r\n\x07\x9b\u202e';
  system.send(keeper, '', [['value', 'update', 'before']]);
  await system.settle();
  const { id } = await system.savepoint(savepoint);
  system.send(keeper, '', [['value', 'update', { $date: 'mine' }]]);
  system.send(keeper, hostile, [
    ['map', 'put', hostile, { [hostile]: hostile }],
    ['timers', 'registerEventTime', 1, hostile],
  ]);
  for (const key of range(3000)) system.send(keeper, key, [['value', 'update', 'x'.repeat(100)]]);
  system.send(keeper, 'published', { throws: hostile });
  await system.settle();
  await system.checkpoint();
  // A checkpoint for replies commits a dead letter without publishing it.
  system.send(keeper, 'committed', { throws: 'second' });
  await system.settle();
  await system.ask(keeper, '', []);

  const look = () => [statSync(dir).mtimeMs, readdirSync(dir), fingerprint(dir), fingerprint(savepoint)];
  const before = look();
  const [[now], [then], [saved], letters, [overview], head, ...texts] = await Promise.all([
    json(dir, '--actor', 'keeper', '--key', ''),
    json(dir, '--actor', 'keeper', '--key', '', '--checkpoint', String(id)),
    json(savepoint, '--actor', 'keeper'),
    json(dir, '--dead-letters'),
    json(dir),
    run('bash', [
      '-o',
      'pipefail',
      '-c',
      '"$0" "$1" inspect "$2" --actor keeper | head -1',
      process.execPath,
      BIN,
      dir,
    ]),
    inspect(dir),
    inspect(dir, '--actor', 'keeper'),
    inspect(dir, '--actor', 'keeper', '--key', hostile, '--json'),
    inspect(dir, '--actor', 'keeper', '--key', hostile),
    inspect(dir, '--dead-letters'),
  ]);
  expect([now, then, saved].map(({ state }) => state.value)).toEqual([{ $$date: 'mine' }, 'before', 'before']);
  expect(letters.map(({ key, error }) => [key, error.message])).toEqual([
    ['published', hostile],
    ['committed', 'second'],
  ]);
  expect(overview.deadLetters).toMatchObject({ total: 2, from: [{ name: 'keeper', last: { key: 'committed' } }] });
  expect(head).toMatchObject({ code: 0, stderr: '' });
  for (const { stdout } of texts) expect(stdout).toMatch(/^[\n -~]+$/);
  expect(texts[1].stdout.split('\n')).toHaveLength(3002 + 1);
  expect(JSON.parse(texts[2].stdout).key).toBe(hostile);
  expect(texts[4].stdout.split('\n')).toHaveLength(2 + 1);
  expect(look()).toEqual(before);
});

test('fails on damage, and names the file', async () => {
  const [flipped, cut, garbled] = range(3).map(() => newFolder());
  for (const copy of [flipped, cut, garbled]) cpSync(FIXTURE, copy, { recursive: true });
  const segment = readdirSync(FIXTURE).find((name) => name.endsWith('.seg'))!;
  flipByte(join(flipped, segment), 20);
  truncateSync(join(cut, segment), 100);
  writeFileSync(join(garbled, 'commits.log'), 'nonsense');
  const [whole, verified, listed, short, unreadable] = await Promise.all([
    inspect(FIXTURE, '--verify'),
    inspect(flipped, '--verify', '--json'),
    inspect(flipped),
    inspect(cut, '--verify'),
    inspect(garbled, '--verify'),
  ]);
  expect(whole).toEqual({ code: 0, stdout: expect.stringContaining('Checkpoint 3 is whole.'), stderr: '' });
  expect(verified).toMatchObject({ code: 1, stderr: expect.stringContaining('No retained checkpoint is whole') });
  expect(JSON.parse(verified.stdout)).toMatchObject({ ok: false, damage: [{ file: segment, checkpoints: [3] }] });
  expect(listed).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(`${segment} is damaged`) });
  expect(short).toMatchObject({ code: 1, stdout: expect.stringContaining(`${segment} is damaged: it has 100 bytes`) });
  expect(unreadable).toMatchObject({ code: 1, stderr: expect.stringContaining('commits.log is damaged') });
});
