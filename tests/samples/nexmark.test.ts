import { defineApp, defineSink, from, input } from 'keyloom';
import { expect, test } from 'vitest';
import { type Event, streamsOf } from '../../samples/nexmark/events.js';
import { madeUpEvents } from '../../samples/nexmark/made-up-events.js';
import { queries } from '../../samples/nexmark/queries.js';
import { loops } from './nexmark-loops.js';
import { startSample } from './start-sample.js';

/** The columns by which a row of an updating query replaces an earlier one. */
const KEYS: Record<string, string[]> = { q4: ['id'], q17: ['auction', 'day'] };
/** So many events take at most 3 s, which is within the watermark's delay. */
const RUN = 30;

const events = madeUpEvents(2400);
const [persons, auctions, bids] = ['person', 'auction', 'bid'].map((kind) => events.flatMap((of) => of[kind] ?? []));
const sorted = (rows: object[]) => rows.map((row) => JSON.stringify(Object.entries(row).sort())).sort();

test.for(Object.keys(queries))('Nexmark %s gives the rows of a plain loop, for events out of order', async (name) => {
  const table = new Map<unknown, object>();
  const keyOf = (row: object) => KEYS[name]?.map((column) => row[column]).join() ?? table.size;
  const sink = defineSink<object>({
    name: 'rows',
    open: () => ({ write: (rows) => rows.forEach((row) => table.set(keyOf(row), row)) }),
  });
  const feed = input<Event>('events');
  const system = await startSample(defineApp(import.meta.url, { flows: queries[name](streamsOf(from(feed)), sink) }));

  for (let first = 0; first < events.length; first += RUN) {
    for (const event of events.slice(first, first + RUN).reverse()) system.push(feed, event);
    await system.settle();
  }
  await system.stop({ drain: true });

  const expected = loops[name]({ persons, auctions, bids });
  expect(expected.length).toBeGreaterThan(2);
  expect(sorted([...table.values()])).toEqual(sorted(expected));
});
