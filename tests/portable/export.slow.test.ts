import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { filesIn, flipByte, launch, newFolder, range, until, warnings } from '../checkpoint/drive.js';
import { inProcess } from '../cli/in-process.js';
import app, { events, keeper } from './apps/everything.js';
import { exported, imported, keyLinesOf, SHOP } from './commands.js';

const SEED = '{"actor":"counter","key":"a","state":{"count":1}}';

test.each([
  ['format-1', /4 messages in flight or in a turn \(broadcast to actor "keeper"; for actors "keeper", "parked"\)/],
  ['killed-1-reply/state', /output that may not be committed \(of sinks "due", /],
  ['killed-2-checkpoint/state', /for actors "killer".* and output that may not be committed/],
])('refuses %s, names what is pending, and says how to get a quiet one', async (name, pending) => {
  const folder = newFolder();
  const { code, stderr } = await inProcess(['export', `tests/checkpoint/fixtures/${name}`, '--to', join(folder, 'x')]);
  expect([code, filesIn(folder)]).toEqual([1, []]);
  expect(stderr).toMatch(pending);
  expect(stderr).toContain('stop it cleanly');
});

test("refuses a running system's output that is only prepared, and takes a savepoint of it or its stop", async () => {
  const [dir, savepoint] = [newFolder(), newFolder()];
  const system = await launch({ dir, args: { out: newFolder() } }, app);
  system.push(events, { key: 'a', at: 60_000, calls: [['timers', 'registerEventTime', 1]] });
  await system.settle();
  await system.ask(keeper, 'a', { calls: [['value', 'update', 1]] });
  expect((await inProcess(['export', dir])).stderr).toContain('holds output that may not be committed (of sink "out")');
  await system.savepoint(savepoint);
  await system.stop();
  expect(keyLinesOf(await exported(savepoint))).toContain('{"actor":"keeper","key":"a","state":{"value":1}}');
  expect(keyLinesOf(await exported(dir))).toEqual(keyLinesOf(await exported(savepoint)));
});

test('keeps the dead letter of a fault that the last checkpoint found in state', async () => {
  const letter = {
    id: 'x',
    at: 1,
    kind: 'state',
    from: 'counter',
    key: undefined,
    message: {},
    error: { name: 'E', message: 'Spoiled' },
  };
  const line = `{"type":"fault","thread":0,"letter":${JSON.stringify(letter)}}`;
  const restoreFrom = await imported(line);
  expect(await exported(restoreFrom)).toContain(line);
  warnings();
  const dir = newFolder();
  await launch({ dir, restoreFrom, checkpoints: { interval: 5 } }, (await import('./apps/shop.js')).default);
  await until(async () => (await inProcess(['inspect', dir, '--dead-letters'])).stdout.includes('Spoiled'));
});

test('a key that is too large for one line goes on in the next, and comes back whole', async () => {
  const pairs = range(30_000).map((n) => [n, `item ${n}`]);
  const state = { orders: range(30_000), cart: { $map: pairs } };
  const line = JSON.stringify({ actor: 'account', key: 'a', state, stamps: { orders: range(30_000) } });
  const text = await exported(await imported(line, '--app', SHOP));
  const lines = keyLinesOf(text).map((each) => JSON.parse(each));
  expect(lines.map(({ continues }) => continues)).toEqual([undefined, true, true, true]);
  expect(lines.flatMap((each) => each.state.cart?.$map ?? [])).toEqual(pairs);
  expect(lines.flatMap((each) => each.stamps?.orders ?? [])).toEqual(state.orders);
  expect(await exported(await imported(text))).toBe(text);
});

test('writes a new file, gzipped by its name, and never over an old one', async () => {
  const [dir, folder] = [await imported(SEED), newFolder()];
  const [file, edited] = [join(folder, 'made', 'state.jsonl.gz'), join(folder, 'edited.jsonl')];
  expect(JSON.parse(await exported(dir, '--to', file, '--json'))).toMatchObject({ checkpoint: 1, keys: 1 });
  expect(gunzipSync(readFileSync(file)).toString()).toBe(await exported(dir));
  writeFileSync(edited, 'edits');
  expect((await inProcess(['export', dir, '--to', edited])).stderr).toContain('exists already');
  expect(readFileSync(edited, 'utf8')).toBe('edits');
  expect((await inProcess(['export', dir, '--to', join(edited, 'x')])).stderr).toContain('cannot be written');
});

test('leaves no file if the checkpoint turns out to be damaged', async () => {
  const [dir, folder] = [await imported(SEED), newFolder()];
  flipByte(
    join(
      dir,
      filesIn(dir).find((name) => name.endsWith('.seg')),
    ),
    14,
  );
  const { code, stderr } = await inProcess(['export', dir, '--to', join(folder, 'x')]);
  expect([code, filesIn(folder)]).toEqual([1, []]);
  expect(stderr).toContain('fails its checksum');
});
