import { defineActor, defineApp, defineSink, defineSource, elements, from, output } from 'keyloom';
import { startTest } from 'keyloom/testing';
import { expect, it } from 'vitest';

it.each(['before', 'during'])('what drained has promised is committed, if a thread dies %s the stop', async (when) => {
  const records = Array.from({ length: 50 }, (_, index) => index);
  const relay = defineActor({
    name: 'relay',
    outputs: { all: output<number>() },
    receive: (record: number, { out }) => out.all.emit(record),
  });
  const committed = new Set<number>();
  const sink = defineSink<number, number[]>({
    name: 'sink',
    open() {
      const written: number[] = [];
      return {
        write: (batch) => void written.push(...batch),
        prepare: () => written.splice(0),
        commit: (prepared) => prepared.forEach((record) => committed.add(record)),
      };
    },
  });
  const flows = [from(elements('records', records)).keyBy(Number).to(relay), from(relay.outputs.all).into(sink)];
  const system = await startTest(defineApp(import.meta.url, { flows }));
  await system.drained;
  expect(committed.size).toBe(0);

  const stopped = when === 'during' ? system.stop() : undefined;
  system.platform.killRandomThread();
  await (stopped ?? system.stop());
  expect(committed).toEqual(new Set(records));
});

it('a drain that a recovery interrupts is made again, and a source that never ends is not read for it', async () => {
  let reads = 0;
  const endless = defineSource<number, number>({
    name: 'endless',
    splits: () => ['only'],
    async *read(_split, position, { signal }) {
      reads++;
      if (position === undefined) yield { records: [5], position: 1 };
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
    },
  });
  const waiter = defineActor({
    name: 'waiter',
    outputs: { fired: output<number>() },
    receive: (time: number, { timers }) => timers.registerEventTime(time + 100),
    onTimer: ({ timestamp }, { out }) => out.fired.emit(timestamp),
  });
  const committed: number[] = [];
  let hasFailed = false;
  const sink = defineSink<number, number[]>({
    name: 'sink',
    open() {
      const written: number[] = [];
      return {
        write: (batch) => void written.push(...batch),
        prepare() {
          if (written.length === 0 || hasFailed) return written.splice(0);
          hasFailed = true;
          throw new Error('once');
        },
        commit: (prepared) => void committed.push(...prepared),
      };
    },
  });
  const flows = [from(endless).eventTime(Number).keyBy(Number).to(waiter), from(waiter.outputs.fired).into(sink)];
  const system = await startTest(defineApp(import.meta.url, { flows }));
  system.on('recovered', () => {});
  await system.platform.scheduler.idle();
  await system.checkpoint();

  await system.stop({ drain: true, timeout: '2s' });
  expect({ hasFailed, committed, reads }).toEqual({ hasFailed: true, committed: [105], reads: 1 });
});
