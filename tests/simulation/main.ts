// npm run simulate -- [--seeds 2000] [--from 1]   runs many seeds
// npm run simulate -- --only streams              runs one of the simulations
// npm run simulate -- --seed 123                  replays one
import { parseArgs } from 'node:util';
import { simulateServices } from './services/simulate.js';
import { simulate } from './simulate.js';
import { simulateStreams } from './streams/simulate.js';

const SIMULATIONS = { actors: simulate, streams: simulateStreams, services: simulateServices };

const { values } = parseArgs({
  options: {
    seed: { type: 'string' },
    only: { type: 'string' },
    seeds: { type: 'string', default: '2000' },
    from: { type: 'string', default: '1' },
  },
});
const first = Number(values.seed ?? values.from);
const count = values.seed === undefined ? Number(values.seeds) : 1;
if (!Number.isInteger(first) || !Number.isInteger(count))
  throw new Error('--seed, --seeds and --from take whole numbers.');
if (values.only !== undefined && !Object.hasOwn(SIMULATIONS, values.only))
  throw new Error(`--only takes one of: ${Object.keys(SIMULATIONS).join(', ')}.`);
const chosen = values.only === undefined ? Object.values(SIMULATIONS) : [SIMULATIONS[values.only]];

const totals = {};
let failed = 0;
for (let seed = first; seed < first + count; seed++) {
  try {
    for (const run of chosen)
      for (const [name, value] of Object.entries(await run(seed))) totals[name] = (totals[name] ?? 0) + value;
  } catch (error) {
    failed++;
    console.error(count === 1 ? error.message : error.message.split('\n').slice(0, 12).join('\n'));
  }
  if ((seed - first) % 500 === 499) console.error(`${seed - first + 1} of ${count}`);
}
console.log(
  Object.entries(totals)
    .map(([name, value]) => `${name} ${value}`)
    .join(', '),
);
console.log(`${count - failed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
