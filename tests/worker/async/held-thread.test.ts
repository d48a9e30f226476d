/** A turn's timeout counts its own time, and not that for which others hold the thread. */
import { deadLetters, defineActor } from 'keyloom';
import { expect, test } from 'vitest';
import { range, simulate } from '../../host/systems.js';
import { Gates, runUntilBlocked } from './gates.js';

/** A turn holds the thread for `before` ms, waits at the gate of its key, and then holds it for `after` ms. */
async function holders() {
  const gates = new Gates();
  const holder = defineActor({
    name: 'holder',
    timeout: '1s',
    async receive({ before = 0, after = 0 }, { key }) {
      system.platform.clock.hold(before);
      await gates.wait(key);
      system.platform.clock.hold(after);
    },
  });
  const system = await simulate({ actors: [holder] }, { threads: 1 });
  system.platform.warn = () => {};
  async function timedOut() {
    await runUntilBlocked();
    gates.openAll();
    await system.settle();
    return system.collected(deadLetters).map(({ key }) => key);
  }
  return { system, holder, gates, timedOut };
}

test.each(['before', 'after'])('100 turns that each compute for 50 ms %s an await all succeed', async (when) => {
  const { system, holder, timedOut } = await holders();
  for (const key of range(100)) system.send(holder, key, { [when]: 50 });
  expect(await timedOut()).toEqual([]);
});

test('of two turns, only the one that computes past the timeout fails', async () => {
  const { system, holder, timedOut } = await holders();
  system.send(holder, 'waits', {});
  system.send(holder, 'computes', { before: 5000 });
  expect(await timedOut()).toEqual(['computes']);
});

test('a turn that is alone answers for its computing after an await', async () => {
  const { system, holder, timedOut } = await holders();
  system.send(holder, 'computes', { after: 5000 });
  expect(await timedOut()).toEqual(['computes']);
});

test('a turn that hangs times out although short turns keep the thread busy', async () => {
  const { system, holder, gates } = await holders();
  system.send(holder, 'hangs', {});
  gates.open('short');
  for (const _ of range(260)) await system.ask(holder, 'short', { before: 4 }, { durable: false });
  expect(system.collected(deadLetters)).toMatchObject([{ key: 'hangs', error: { code: 'TURN_TIMEOUT' } }]);
});
