import { defineActor, defineApp, defineSink, elements, from, output } from 'keyloom';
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
