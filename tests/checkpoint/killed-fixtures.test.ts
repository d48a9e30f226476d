import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inProcess } from '../cli/in-process.js';
import app, { parked, reminder, SALES, sales, WINDOWS } from './apps/killed.js';
import { filesIn, launch, newFolder, published, warnings } from './drive.js';

/** How many of the sales were pushed before the kill. */
const PUSHED = 36;
const fixture = (name) => join(import.meta.dirname, 'fixtures', name);
const isRefused = ({ id }) => id % 10 === 5;
const sorted = (items) => items.map((item) => JSON.stringify(item)).sort();

/** What a run that was never killed gives, by a plain loop. */
function resultsOf({ size, slide = size, gap }) {
  const results = [];
  for (const { id, key, at } of SALES) {
    const spans = [];
    if (gap) spans.push([at, at + gap]);
    else for (let start = at - (at % slide); start > at - size; start -= slide) spans.push([start, start + size]);
    for (const [start, end] of spans) {
      const open = results.find((result) => result.key === key && (gap ? result.end >= at : result.end === end));
      if (open) Object.assign(open, { end, value: [...open.value, id] });
      else results.push({ key, start, end, value: [id] });
    }
  }
  return results;
}

const RENAMED = Object.fromEntries(
  Object.keys(WINDOWS).map((name) => [name, { name: `a ${name}`, renamedFrom: name }]),
);

test.each([
  ['killed-1-checkpoint', 'heap', 2, {}],
  ['killed-1-reply', 'lmdb', 1, {}],
  ['killed-1-reply', 'heap', 1, RENAMED],
  ['killed-2-checkpoint', 'heap', 1, {}],
])('opens %s whole on %s with %i threads: %#', async (name, backend, threads, changes) => {
  const printed = warnings();
  const copy = newFolder();
  cpSync(fixture(name), copy, { recursive: true });
  const [dir, out] = [join(copy, 'state'), join(copy, 'out')];
  const system = await launch({ dir, backend, threads, args: { out, changes: JSON.stringify(changes) } }, app);
  for (const sale of SALES.slice(PUSHED)) system.push(sales, sale);
  await system.settle();

  expect((await system.state(parked, 'p')).got).toEqual(['first', 'second']);
  // The watermark is 20 s behind the last sale, and the list keeps a sale for 15 s.
  const watermark = SALES.at(-1).at - 20_001;
  const recent = SALES.filter((sale) => sale.key === 'bo' && !isRefused(sale) && sale.at + 15_000 > watermark);
  expect(await system.state(reminder, 'bo')).toEqual({ recent: recent.map(({ id }) => id), last: 37 });
  await system.stop({ drain: true });

  for (const [window, options] of Object.entries(WINDOWS))
    expect(sorted(published(join(out, window)))).toEqual(sorted(resultsOf(options)));
  expect(sorted(published(join(out, 'due')))).toEqual(
    sorted(SALES.filter((sale) => !isRefused(sale)).map(({ id }) => id)),
  );
  const letters = published(join(dir, 'dead-letters'));
  expect(sorted(letters.map(({ message }) => message))).toEqual(sorted(SALES.filter(isRefused)));
  expect(filesIn(copy).filter((file) => file.endsWith('.pending'))).toEqual([]);
  expect(printed.filter((line) => line.includes('commits.log'))).toEqual([]);

  const after = await overviewOf(dir);
  expect(after.format).toBe(2);
  expect(after.actors.find((actor) => actor.name === 'reminder').timers.processing).toEqual({
    count: 3,
    earliest: 8e12,
  });
});

test.each([
  ['killed-1-checkpoint', 1],
  ['killed-1-reply', 1],
  ['killed-2-checkpoint', 2],
])('inspect finds in %s, of format %i, all that was under way', async (name, format) => {
  const dir = join(fixture(name), 'state');
  const overview = await overviewOf(dir);
  const windows = Object.keys(WINDOWS).map((window) => overview.actors.find((actor) => actor.name === window));
  expect(overview).toMatchObject({ format, deadLetters: { total: 3 } });
  for (const { keys, inFlight } of windows) expect([keys, inFlight > 0]).toEqual([3, true]);
  expect(filesIn(fixture(name)).filter((file) => file.endsWith('.pending')).length).toBeGreaterThan(3);
  expect((await inProcess(['inspect', dir, '--verify'])).code).toBe(0);
});

test('delete and compact take the letters of a key out of the files that release 0.1.0 wrote', async () => {
  warnings();
  const copy = newFolder();
  cpSync(fixture('killed-1-checkpoint'), copy, { recursive: true });
  const dir = join(copy, 'state');
  const system = await launch({ dir, args: { out: join(copy, 'out') } }, app);
  await system.delete(reminder, 'zoë');
  await system.compact();
  const refused = SALES.slice(0, PUSHED).filter((sale) => isRefused(sale) && sale.key !== 'zoë');
  expect(sorted(published(join(dir, 'dead-letters')).map(({ message }) => message))).toEqual(sorted(refused));
});

async function overviewOf(dir) {
  return JSON.parse((await inProcess(['inspect', dir, '--json'])).stdout);
}
