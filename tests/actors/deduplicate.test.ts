import { deduplicate, defineApp, type Duration, from, input, type StartOptions, type Ttl } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BACKENDS } from '../state/probe.js';

async function deduplicating(within: Duration | Ttl, options: StartOptions) {
  const once = deduplicate<{ id: string; at: number }>({ name: 'once', within });
  const events = input<{ id: string; at: number }>('events');
  const flow = from(events)
    .eventTime(({ at }) => at)
    .keyBy(({ id }) => id)
    .to(once);
  const system = await startTest(defineApp(import.meta.url, { flows: [flow] }), options);
  onTestFinished(() => system.stop());
  let now = 0;
  return {
    system,
    async push(id: string, at: number, clock = at) {
      await system.advanceClock(clock - now);
      now = clock;
      system.push(events, { id, at });
      await system.settle();
    },
    passed: () => system.collected(once.outputs.unique).map(({ id, at }) => `${id}@${at}`),
  };
}

describe.each(BACKENDS)('on %s', (_, backend) => {
  test("passes a key's first message, and drops the others for the duration counted from the first", async () => {
    const { push, passed } = await deduplicating('1s', backend);
    for (const at of [0, 500, 999]) for (const id of at === 0 ? ['a'] : ['a', 'b']) await push(id, at);
    for (const at of [1000, 1001]) for (const id of ['a', 'b']) await push(id, at);
    expect(passed()).toEqual(['a@0', 'b@500', 'a@1000']);
  });

  test("with 'read-and-write', passes a message only after a quiet spell", async () => {
    const { push, passed } = await deduplicating({ after: 100, refresh: 'read-and-write' }, backend);
    for (const at of [0, 99, 198, 298]) await push('a', at);
    expect(passed()).toEqual(['a@0', 'a@298']);
  });

  test('by event time, goes by the watermark and not by the clock', async () => {
    const { push, passed } = await deduplicating({ after: 100, time: 'event' }, backend);
    await push('a', 0, 0);
    await push('a', 100, 5000);
    await push('b', 101, 5000);
    await push('a', 102, 5000);
    expect(passed()).toEqual(['a@0', 'b@101', 'a@102']);
  });

  test('remembers a key across a crash, and forgets it once its time is over', async () => {
    const { system, push, passed } = await deduplicating('1s', backend);
    await push('a', 0);
    await system.checkpoint();
    await system.crash({ threads: 3 });
    await push('a', 999);
    await system.advanceClock(1);
    expect([passed(), (await system.metrics()).actors.once.keys]).toEqual([['a@0'], 0]);
  });
});

test('refuses a missing duration', () => {
  expect(() => deduplicate({ name: 'once' } as never)).toThrow('within of deduplicate "once" must be a duration');
});
