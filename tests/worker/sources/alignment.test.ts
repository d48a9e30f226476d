import { defineActor, defineApp, defineSource, from } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { describe, expect, it } from 'vitest';

const BATCH = 4096;
const BATCHES = 20;
const sink = defineActor({
  name: 'sink',
  receive: (_: number, { lateBy, reportLate }) => void (lateBy && reportLate()),
});

describe.each([1, 2])('on %d threads', (threads) => {
  /** Both splits count from 0 up, but the slow one gives a batch only when it is allowed to. */
  async function run({ idleAfter = undefined as number | undefined, slowJumpsAt = Infinity } = {}) {
    const read = { fast: 0, slow: 0 };
    let allowed = 1;
    let wake = () => {};
    const source = defineSource<number, number>({
      name: 'numbers',
      splits: () => ['slow', 'fast'],
      async *read(split) {
        for (let batch = 0; batch < BATCHES; batch++) {
          while (split === 'slow' && batch >= allowed) await new Promise<void>((resolve) => (wake = resolve));
          read[split as 'fast' | 'slow']++;
          const first = batch * BATCH + (split === 'slow' && batch >= slowJumpsAt ? 1e9 : 0);
          yield { records: Array.from({ length: BATCH }, (_, index) => first + index), position: batch };
        }
      },
    });
    const flow = from(source)
      .eventTime((at) => at, { idleAfter })
      .filter((at) => at % BATCH === 0)
      .keyBy((at) => at)
      .to(sink);
    const system = await startTest(defineApp(import.meta.url, { flows: [flow] }), { threads });
    async function allow(batches: number) {
      allowed = batches;
      wake();
      await system.advanceClock(0);
    }
    await allow(1);
    return { system, read, allow };
  }

  it('a split that runs far ahead waits for the slowest, and goes on as that does', async () => {
    const { system, read, allow } = await run();
    expect(read).toEqual({ slow: 1, fast: 8 });
    await allow(9);
    expect(read).toEqual({ slow: 9, fast: 16 });
    await allow(BATCHES);
    await system.drained;
    expect(read).toEqual({ slow: BATCHES, fast: BATCHES });
  });

  it('a split that stands still is not waited for after a second', async () => {
    const { system, read } = await run();
    await system.advanceClock(1000);
    expect(read.fast).toBe(8);
    await system.advanceClock(10);
    expect(read.fast).toBe(BATCHES);
  });

  it('the time for which a split is paused does not make it idle', async () => {
    const { system, allow } = await run({ idleAfter: 300, slowJumpsAt: 2 });
    for (const batches of [2, 3]) {
      await system.advanceClock(200);
      await allow(batches);
    }
    await allow(BATCHES);
    await system.drained;
    expect((await system.metrics()).actors.sink).toMatchObject({ messages: 2 * BATCHES, late: 0 });
  });
});
