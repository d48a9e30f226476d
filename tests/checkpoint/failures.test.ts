/** Checkpoints that fail: by timeout, and by a full disk. */
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tally } from './apps/tally.js';
import { eventsOf, launch, newFolder, range, refusal, simulate, sumsOf, until } from './drive.js';

test('times out while a sink hangs, and goes on once it is free, after a failed rescale too', async () => {
  const [dir, gate] = [newFolder(), join(newFolder(), 'gate')];
  const checkpoints = { timeout: 200, tolerableFailures: 1000 };
  const system = await launch({ dir, args: { gate }, checkpoints });
  const failures = eventsOf(system, 'checkpointFailed');
  for (const [round, call] of [() => system.checkpoint(), () => system.rescale(2)].entries()) {
    writeFileSync(gate, '');
    const failed = refusal(call());
    const reply = system.ask(tally, 'a', { add: 1 });
    const error = await failed;
    expect(error).toMatchObject({ code: 'CHECKPOINT_TIMEOUT', message: expect.stringContaining('thread 0') });
    expect(failures).toContain(error);
    expect(await Promise.race([reply, 'held'])).toBe('held');
    rmSync(gate);
    expect(await reply).toBe(round + 1);
  }
  expect((await system.metrics()).threads).toHaveLength(1);
});

test('fails for good when a sink hangs through more timeouts than are tolerable', async () => {
  const gate = join(newFolder(), 'gate');
  const system = await launch({ dir: newFolder(), args: { gate }, checkpoints: { timeout: 20, tolerableFailures: 2 } });
  const [failures, errors] = [eventsOf(system, 'checkpointFailed'), eventsOf(system, 'error')];
  writeFileSync(gate, '');
  const error = await refusal(system.ask(tally, 'a', { add: 1 }));
  expect(error).toMatchObject({ code: 'CHECKPOINT_FAILED', cause: { code: 'CHECKPOINT_TIMEOUT' } });
  expect([failures.length, errors]).toEqual([3, [error]]);
  await refusal(system.done);
});

test('does not add up failures that are not in a row', async () => {
  const gate = join(newFolder(), 'gate');
  const checkpoints = { timeout: 1000, tolerableFailures: 1 };
  const system = await launch({ dir: newFolder(), args: { gate }, checkpoints });
  const [failures, errors] = [eventsOf(system, 'checkpointFailed'), eventsOf(system, 'error')];
  for (const round of range(2)) {
    writeFileSync(gate, '');
    const reply = system.ask(tally, 'a', { add: 1 });
    await until(() => failures.length > round);
    rmSync(gate);
    expect(await reply).toBe(round + 1);
  }
  expect(errors).toEqual([]);
});

test.each(range(5))(
  'holds replies while the disk is full, and stores all in the next checkpoint, seed %i',
  async (seed) => {
    const system = await simulate({ actors: [tally] }, { seed, checkpoints: { tolerableFailures: 1e9 } });
    const failures = eventsOf(system, 'checkpointFailed');
    await system.ask(tally, 'before', { add: 1 });
    system.platform.disk.failureRate = 1;
    system.send(tally, 'sent', { add: 1 });
    const reply = system.ask(tally, 'asked', { add: 1 });
    expect((await refusal(system.checkpoint())).message).toContain('The disk is full');
    await until(() => failures.length > 3);
    expect(await Promise.race([reply, 'held'])).toBe('held');
    system.platform.disk.failureRate = 0;
    expect(await reply).toBe(1);
    await system.crash();
    expect(await sumsOf(system)).toEqual({ before: 1, sent: 1, asked: 1 });
  },
);

test('keeps the previous checkpoint when the disk stays full, and refuses to start on it', async () => {
  const system = await simulate({ actors: [tally] });
  const [failures, errors] = [eventsOf(system, 'checkpointFailed'), eventsOf(system, 'error')];
  await system.ask(tally, 'a', { add: 1 });
  system.platform.disk.failureRate = 1;
  const error = await refusal(system.ask(tally, 'a', { add: 1 }));
  expect([error.code, failures.length, errors]).toEqual(['CHECKPOINT_FAILED', 4, [error]]);
  expect((await refusal(system.crash())).code).toBe('DISK_FULL');
  system.platform.disk.failureRate = 0;
  await system.crash();
  expect(await sumsOf(system)).toEqual({ a: 1 });
});
