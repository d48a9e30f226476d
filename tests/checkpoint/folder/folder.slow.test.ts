import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { extra, tally } from '../apps/tally.js';
import {
  bytesIn,
  eventsOf,
  filesIn,
  fingerprint,
  launch,
  newFolder,
  published,
  range,
  refusal,
  sumsOf,
  until,
  warnings,
} from '../drive.js';

test('restores the newest checkpoint at any thread count and on either backend', async () => {
  const dir = join(newFolder(), 'not', 'there', 'yet');
  const expected = {};
  for (const [round, options] of [{ threads: 2 }, { threads: 3, backend: 'lmdb' }, { threads: 1 }].entries()) {
    const system = await launch({ dir, ...options });
    expect(await sumsOf(system)).toEqual(expected);
    for (const key of range(300 - 100 * round)) {
      system.send(tally, key, { add: key + 1 });
      expected[key] = (expected[key] ?? 0) + key + 1;
    }
    await system.stop();
  }
  expect(await sumsOf(await launch({ dir }))).toEqual(expected);
});

test('shares one checkpoint among concurrent calls, and announces it', async () => {
  const system = await launch({ dir: newFolder() });
  const announced = eventsOf(system, 'checkpoint');
  system.send(tally, 'a', { add: 1 });
  const infos = await Promise.all(range(5).map(() => system.checkpoint()));
  expect(announced).toEqual([infos[0]]);
  expect(infos).toEqual(range(5).map(() => infos[0]));
  expect((await system.metrics()).lastCheckpoint).toEqual(infos[0]);
});

test('writes only what has changed', async () => {
  const dir = newFolder();
  const system = await launch({ dir });
  const bytesAfter = async (keys) => {
    const before = bytesIn(dir);
    for (const key of range(keys)) system.send(tally, key, { note: 'x'.repeat(100) });
    await system.settle();
    const { bytes } = await system.checkpoint();
    return { reported: bytes, onDisk: bytesIn(dir) - before };
  };
  const full = await bytesAfter(10_000);
  const small = await bytesAfter(100);
  expect(full.reported).toBeGreaterThan(1_000_000);
  expect(small.reported).toBeLessThan(0.05 * full.reported);
  expect(small.onDisk).toBeLessThan(0.05 * full.onDisk);
});

test('compacts, so that the folder stays near the size of the live state', async () => {
  const dir = newFolder();
  const system = await launch({ dir, threads: 2, checkpoints: { retain: 1 } });
  const liveBytes = 1000 * 1000;
  const sizes = [];
  for (const round of range(60)) {
    // The first hundred keys are written once, so only compaction can carry them over.
    for (const key of round === 0 ? range(1000) : range(300).map((n) => 100 + 3 * n + (round % 3)))
      system.send(tally, key, { add: 1, note: String(round).padEnd(1000) });
    await system.settle();
    await system.checkpoint();
    sizes.push(bytesIn(dir));
  }
  expect(Math.max(...sizes)).toBeLessThan(5 * liveBytes);
  await system.stop();
  const expected = range(1000).map((key) => [key, key < 100 ? 1 : (key - 100) % 3 === 0 ? 20 : 21]);
  expect(await sumsOf(await launch({ dir }))).toEqual(Object.fromEntries(expected));
});

test('retains the newest few, and of those taken for replies only the last', async () => {
  const dir = newFolder();
  const system = await launch({ dir, checkpoints: { retain: 2 } });
  const ids = [];
  for (const _ of range(4)) {
    for (const _ of range(20)) await system.ask(tally, 'a', { add: 1 });
    ids.push((await system.checkpoint()).id);
  }
  await system.stop();
  const last = ids[3] + 1;
  const error = await refusal(launch({ dir, restoreFrom: ids[2] }));
  expect(error.code).toBe('NO_SUCH_CHECKPOINT');
  expect(error.message).toContain(`It has: ${ids[3]}, ${last}.`);
  expect(filesIn(dir)).toHaveLength(2);
  expect(bytesIn(dir)).toBeLessThan(400_000);
});

test('takes checkpoints by itself while something happens, and none while idle', async () => {
  const [idleDir, busyDir] = [newFolder(), newFolder()];
  const [idle, busy] = await Promise.all(
    [idleDir, busyDir].map((dir) => launch({ dir, checkpoints: { interval: 5 } })),
  );
  const [ofIdle, ofBusy] = [eventsOf(idle, 'checkpoint'), eventsOf(busy, 'checkpoint')];
  // The busy system is the clock: each of its checkpoints takes at least an interval.
  const passIntervals = (count, end = ofBusy.length + count) =>
    until(() => busy.send(tally, 'a', { add: 1 }) && ofBusy.length >= end);
  await idle.ask(tally, 'a', { add: 1 }, { durable: false });
  await until(() => ofIdle.length > 0);
  await passIntervals(5);
  await idle.checkpoint();
  const before = fingerprint(idleDir);
  await idle.state(tally, 'a');
  await passIntervals(20);
  expect(fingerprint(idleDir)).toEqual(before);
});

test('leaves files that are not its own alone, and removes the segments of a run that never committed', async () => {
  const dir = newFolder();
  writeFileSync(join(dir, 'notes.txt'), 'mine');
  await (await launch({ dir })).stop();
  writeFileSync(join(dir, 'lost-0-1.seg'), 'half a chunk');
  await (await launch({ dir })).stop();
  expect(readdirSync(dir).filter((name) => !name.endsWith('.seg'))).toEqual(['commits.log', 'notes.txt']);
  expect(existsSync(join(dir, 'lost-0-1.seg'))).toBe(false);
});

test('refuses a dir that is a file', async () => {
  const dir = join(newFolder(), 'file');
  writeFileSync(dir, '');
  expect(await refusal(launch({ dir }))).toMatchObject({ code: 'BAD_DIR', message: expect.stringContaining(dir) });
});

test('keeps the keyGroups of the first run, and refuses others or more threads than that', async () => {
  const dir = newFolder();
  const first = await launch({ dir, keyGroups: 3 });
  for (const key of range(50)) first.send(tally, key, { add: 1 });
  expect((await refusal(first.rescale(4))).code).toBe('LIMIT_EXCEEDED');
  await first.stop();
  expect(await refusal(launch({ dir, keyGroups: 128 }))).toMatchObject({
    code: 'STATE_INCOMPATIBLE',
    message: expect.stringContaining('keyGroups: 3'),
  });
  expect((await refusal(launch({ dir, threads: 4 }))).code).toBe('LIMIT_EXCEEDED');
  expect(Object.keys(await sumsOf(await launch({ dir, threads: 3 })))).toHaveLength(50);
});

test('adds actors freely, and drops actors and state only when allowed to', async () => {
  const dir = newFolder();
  const first = await launch({ dir });
  first.send(tally, 'a', { add: 5 });
  await first.stop();
  const grown = await launch({ dir, args: { extra: 'value' } });
  grown.send(extra('value'), 'a', 'kept');
  await grown.stop();

  const before = fingerprint(dir);
  for (const [args, what] of [
    [{}, 'holds actor "extra"'],
    [{ extra: 'none' }, 'holds state "held" of actor "extra"'],
  ]) {
    const error = await refusal(launch({ dir, args }));
    expect(error).toMatchObject({ code: 'STATE_DROPPED', message: expect.stringContaining(what) });
  }
  expect(fingerprint(dir)).toEqual(before);

  await (await launch({ dir, allowDroppedState: true })).stop();
  const again = await launch({ dir, args: { extra: 'value' } });
  expect(await again.state(extra('value'), 'a')).toEqual({ held: undefined });
  expect(await sumsOf(again)).toEqual({ a: 5 });
});

test('refuses another kind, a lower version, and a higher one without migrate', async () => {
  const dir = newFolder();
  const refuses = async (variant, words) =>
    expect(await refusal(launch({ dir, args: { extra: variant }, allowDroppedState: true }))).toMatchObject({
      code: 'STATE_INCOMPATIBLE',
      message: expect.stringContaining(words),
    });
  const first = await launch({ dir, args: { extra: 'value' } });
  first.send(extra('value'), 'a', 'once');
  await first.stop();
  await refuses('list', 'as value state');
  await refuses('value-2', 'migrate');
  await (await launch({ dir, args: { extra: 'value-2-migrating' } })).stop();
  await refuses('value', 'in version 2');
  const last = await launch({ dir, args: { extra: 'value-2' } });
  expect(await last.state(extra('value-2'), 'a')).toEqual({ held: 'migrated once' });
});

test('keeps dead letters that nothing consumes under dir, each once', async () => {
  const printed = warnings();
  const dir = newFolder();
  for (const key of ['first', 'second']) {
    const system = await launch({ dir });
    system.send(tally, key, { fault: 'throw' });
    await system.stop();
  }
  expect(published(join(dir, 'dead-letters'))).toMatchObject(
    ['first', 'second'].map((key) => ({
      from: 'tally',
      key,
      message: { fault: 'throw' },
      error: { message: 'refused' },
    })),
  );
  expect(printed[0]).toContain(join(dir, 'dead-letters'));
});

test('without a dir, rejects checkpoint() and commits sinks every interval and at the end', async () => {
  const out = newFolder();
  const system = await launch({ args: { out }, checkpoints: { interval: 10 } });
  expect((await refusal(system.checkpoint())).code).toBe('NO_DIR');
  system.send(tally, 'a', { add: 1 });
  await until(() => published(out).length === 1);
  system.send(tally, 'a', { add: 1 });
  await system.stop();
  expect(published(out)).toEqual(['a=1', 'a=2']);
});
