import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineApp, start } from 'keyloom';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import broken from './apps/broken.js';
import hostOnly from './apps/host-only.js';
import { app as namedExport } from './apps/named-export.js';
import app, { alarm, counter, echo, faulty, hopper, strict } from './apps/shop.js';
import { keyloomError, onThreads, range } from './systems.js';

const threads = 1;

describe('start rejects', () => {
  test.each([
    [
      'is not the default export',
      namedExport,
      {},
      keyloomError('APP_NOT_EXPORTED', 'named-export.js', 'export default'),
    ],
    ['fails to load on a thread', hostOnly, {}, keyloomError('APP_LOAD_FAILED', 'host-only.js', 'needs the terminal')],
    [
      'names a missing module',
      defineApp('gone.js', {}),
      {},
      keyloomError('APP_LOAD_FAILED', 'gone.js', 'module option'),
    ],
    ['differs on a thread', broken, { fault: 'differs' }, keyloomError('APP_MISMATCH', 'args')],
    [
      'has an actor that cannot open',
      app,
      { failsIn: 'open' },
      keyloomError('ACTOR_FAILED', 'open of actor "probe"', 'no database'),
    ],
    ['has a sink that cannot open', broken, { fault: 'open' }, keyloomError('SINK_FAILED', 'open of sink "out"')],
  ])('an app that %s', async (_, given, args, error) => {
    await expect(start(given, { threads, args })).rejects.toEqual(error);
  });
});

describe('stop', () => {
  test('handles all that was accepted, may be called twice, and makes later calls fail', async () => {
    const system = await onThreads(app);
    const totals = vi.fn();
    system.subscribe(counter.outputs.totals, totals);
    for (const key of range(100)) system.send(hopper, key, 50);
    const reply = system.ask(echo, 'k', 'accepted');
    const stopping = system.stop();
    expect(() => system.send(echo, 'k', 1)).toThrow(keyloomError('STOPPED'));
    await Promise.all([stopping, system.stop(), system.done]);
    expect(totals).toHaveBeenCalledTimes(100);
    expect(await reply).toBe('accepted');

    await system.stop();
    for (const call of [
      () => system.send(echo, 'k', 1),
      () => system.subscribe(counter.outputs.totals, totals),
      () => system.ask(echo, 'k', 1),
      () => system.state(counter, 'k'),
      () => system.scan(counter)[Symbol.asyncIterator]().next(),
      () => system.ready(),
      () => system.settle(),
      () => system.metrics(),
    ]) {
      await expect(async () => call(), String(call)).rejects.toEqual(keyloomError('STOPPED'));
    }
  });

  test('is called at the end of an await using block', async () => {
    const totals = vi.fn();
    let done;
    {
      await using system = await start(app, { threads });
      system.subscribe(counter.outputs.totals, totals);
      system.send(counter, 'k', 1);
      done = system.done;
    }
    expect(totals).toHaveBeenCalledOnce();
    await done;
  });

  test('rejects after its timeout in an endless cycle, when there is no dir', async () => {
    const system = await onThreads(app);
    system.send(hopper, 'k', 2 ** 50);
    expect(await system.ask(echo, 'k', 'not starved')).toBe('not starved');
    await expect(system.stop({ timeout: 50 })).rejects.toEqual(keyloomError('STOP_TIMEOUT', '50 ms', 'endless cycle'));
  });

  test('checkpoints the mail of an endless cycle after its timeout, for the next start to go on with', async () => {
    const dir = mkdtempSync(join(tmpdir(), 'keyloom-cycle-'));
    onTestFinished(() => rmSync(dir, { recursive: true }));
    const first = await onThreads(app, { threads, dir });
    const checkpoints = vi.fn();
    first.on('checkpoint', checkpoints);
    first.send(hopper, 'k', 2 ** 50);
    await first.stop({ timeout: 50 });
    expect(checkpoints).toHaveBeenLastCalledWith(expect.objectContaining({ inFlightMessages: 1 }));
    const second = await onThreads(app, { threads, dir });
    await expect
      .poll(async () => (await second.metrics()).actors.hopper.messages, { timeout: 30_000 })
      .toBeGreaterThan(0);
    await second.stop({ timeout: 0 });
  });

  test('is not held up by a key that keeps re-arming a due timer', async () => {
    const system = await onThreads(app, { threads });
    system.send(alarm, 'spinner', 0);
    expect(await system.ask(echo, 'k', 'not starved')).toBe('not starved');
    await system.stop();
  });

  test('runs close with the resource, and rejects if that throws', async () => {
    const system = await onThreads(app, { threads, args: { failsIn: 'close' } });
    await expect(system.stop()).rejects.toEqual(
      keyloomError('ACTOR_FAILED', 'close of actor "probe"', 'thread 0 of 1'),
    );
  });
});

describe('a fatal error', () => {
  test("from onError: 'fail' is emitted once, and rejects done and every pending call", async () => {
    const system = await onThreads(app, { threads });
    const listener = vi.fn();
    system.on('error', listener);
    const own = system.ask(strict, 'k', 'throw');
    const results = await Promise.allSettled([own, system.ask(echo, 'k', 1), system.settle(), system.done]);
    const error = keyloomError('ACTOR_FAILED', '"strict"', 'key "k"', 'out of stock');
    expect(results.map(({ reason }) => reason)).toEqual([
      expect.objectContaining({ code: 'EMPTY' }),
      error,
      error,
      error,
    ]);
    expect(listener.mock.calls).toEqual([[error]]);
    expect(() => system.send(echo, 'k', 1)).toThrow(error);
    await expect(system.stop()).rejects.toThrow(keyloomError('SENDS_LOST', 'there is no dir', 'out of stock'));
  });

  test.each([
    ['exit', keyloomError('THREAD_DIED', 'Start with a dir')],
    ['hoard', keyloomError('OUT_OF_MEMORY', 'threadHeapMb')],
  ])('comes of a thread that is told to %s, when there is no dir', async (fault, error) => {
    const system = await onThreads(app, { threads, threadHeapMb: 48 });
    system.on('error', () => {});
    await expect(system.ask(faulty, 'k', fault)).rejects.toEqual(error);
    await expect(system.done).rejects.toEqual(error);
  });

  test.each([
    ['splits', keyloomError('SOURCE_FAILED', 'splits of source "numbers"', 'broken')],
    ['read', keyloomError('SOURCE_FAILED', '"numbers"', 'split "only"', 'broken')],
    ['write', keyloomError('SINK_FAILED', 'write of sink "out"', 'broken')],
  ])('in %s rejects drained', async (fault, error) => {
    const system = await onThreads(broken, { threads, args: { fault } });
    system.on('error', () => {});
    await expect(system.drained).rejects.toEqual(error);
  });
});
