import { start, type System } from 'keyloom';
import { afterAll, beforeAll, expect, it } from 'vitest';
import app, { recorder, slow } from './fixtures/service-app.js';

let system: System;
beforeAll(async () => void (system = await start(app, { threads: 2 })));
afterAll(() => system.stop());

it("real threads keep each key's turns in order and apart, within concurrency", async () => {
  for (let n = 0; n < 5000; n++) if (!system.send(recorder, n % 100, n)) await system.ready();
  await system.settle();
  for (let key = 0; key < 100; key++) {
    expect((await system.state(recorder, key)).seen).toEqual(Array.from({ length: 50 }, (_, n) => 100 * n + key));
  }
  expect((await system.metrics()).user).toEqual({ recorder: { turns: 5000 } });
});

it.each(['waits', 'computes'] as const)('a turn that %s past its deadline is undone', async (how) => {
  await expect(system.ask(slow, how, how)).rejects.toMatchObject({ code: 'TURN_TIMEOUT' });
  expect((await system.state(slow, how)).seen).toEqual([]);
});
