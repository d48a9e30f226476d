import { defineSink, from, input, printSink } from 'keyloom';
import { expect, test } from 'vitest';
import { simulate } from '../checkpoint/drive.js';

test('a test system collects what a sink was given, as it was then, by the sink or by its name', async () => {
  const [orders, written] = [input('orders'), []];
  const write = (records) => void written.push(...records.map((record) => Object.assign(record, { isSaved: true })));
  const sink = defineSink({ name: 'database', open: () => ({ write }) });
  const other = defineSink({ name: 'other', open: () => ({ write() {} }) });
  const flows = [
    from(orders)
      .filter(({ id }) => id > 1)
      .into(sink),
    from(orders)
      .map(({ id }) => id)
      .into(other),
  ];
  const system = await simulate({ flows }, { threads: 1 });
  for (const id of [1, 2, 3]) system.push(orders, { id });
  await system.settle();
  await system.checkpoint();
  await system.crash();
  expect(system.collected(sink)).toEqual([{ id: 2 }, { id: 3 }]);
  expect(system.collected('other')).toEqual([1, 2, 3]);
  expect(written).toHaveLength(2);
  expect(() => system.collected(printSink())).toThrow(/no flow of the app leads into. It has: "database", "other"/);
});
