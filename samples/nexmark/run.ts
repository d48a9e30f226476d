/**
 * Runs one of Nexmark's queries over two minutes of made-up events, and prints its rows.
 *
 *     npm run sample -- samples/nexmark/run.ts q5
 */
import { fileURLToPath } from 'node:url';
import { defineApp, elements, from, isHost, printSink, start } from 'keyloom';
import { streamsOf } from './events.js';
import { madeUpEvents } from './made-up-events.js';
import { queries } from './queries.js';

const app = defineApp(import.meta.url, ({ query }) => ({
  flows: queries[query!](streamsOf(from(elements('events', madeUpEvents(2400)))), printSink()),
}));
export default app;

async function main(): Promise<void> {
  const query = process.argv[2] ?? 'q5';
  if (!Object.hasOwn(queries, query)) throw new Error(`Name one of ${Object.keys(queries).join(', ')}.`);
  const system = await start(app, { threads: 2, args: { query } });
  await system.drained;
  await system.stop();
}

if (isHost && process.argv[1] === fileURLToPath(import.meta.url)) await main();
