// `npm run bench`: runs the chosen measures, and prints their figures and targets.
import { parseArgs } from 'node:util';
import { pairWith, prepareBuild, resolveCommit } from './harness/against.js';
import { describeMachine } from './harness/machine.js';
import { formatMarkdown, formatTargets, formatText } from './harness/report.js';
import { runMeasure } from './harness/rounds.js';
import { resultOf, saveRecord } from './harness/results.js';
import { loadMeasures, selectMeasures } from './harness/suites.js';
import { meansIn } from './harness/targets.js';

const USAGE = `Usage: npm run bench -- [suite or measure ...] [options]

With no name, it runs one round of the headline measures that need only Node. What is named gets three rounds.

  --peers           Three rounds of all headline measures, with the heavy peers
  --all             The same, and one round of every other measure that is not long
  --long            Add the long measures
  --list            List the measures and their contestants
  --only NAMES      Run only these contestants, separated by commas
  --rounds N        Interleaved rounds of each measure
  --set NAME=VALUE  Change an argument of every contestant, such as minutes=2 for the soak
  --against COMMIT  Run Keyloom's contestants on that commit's build too, and divide today's figures by its
  --save            Record each measure in tests/bench/results.json, for npm run bench:report
  --json            Print the results as data
  --markdown        Print the results as tables

To run one contestant alone, as under a profiler:

  node --cpu-prof tests/bench/alone.js MEASURE CONTESTANT [argument=value ...]`;

const measures = await loadMeasures();
const { options, chosen, commit } = readCommandLine();

if (options.help) console.log(USAGE);
else if (options.list) for (const measure of chosen) console.log(describe(measure));
else await runAll();

async function runAll() {
  if (commit) prepareBuild(commit);
  const isText = !options.json && !options.markdown;
  const machine = describeMachine();
  const results = [];
  if (isText) console.log(`${machine}\n`);
  for (const measure of chosen) {
    const run = await runMeasure(measure, options.set);
    if (options.save && run.failures.length === 0) await saveRecord(measure, run, machine);
    const result = resultOf(measure, run);
    results.push(result);
    if (isText) console.log(`${formatText(result)}\n`);
  }
  if (options.json) console.log(JSON.stringify({ machine, results, means: meansIn(results) }, null, 2));
  else if (options.markdown) console.log(`${machine}\n\n${formatMarkdown(results)}`);
  else if (!commit) console.log(formatTargets(results));
  // A missed target is a finding. Only a wrong result or a crash is a failure.
  if (results.some(({ failures }) => failures.length > 0)) process.exitCode = 1;
}

function readCommandLine() {
  const flags = ['peers', 'all', 'long', 'list', 'save', 'json', 'markdown', 'help'];
  const text = { type: 'string' };
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: {
        ...Object.fromEntries(flags.map((name) => [name, { type: 'boolean' }])),
        against: text,
        only: text,
        rounds: text,
        set: { ...text, multiple: true },
      },
    });
    if (!/^[1-9]\d*$/.test(values.rounds ?? '1')) throw new Error('--rounds takes a whole number from 1 up.');
    if (values.set?.some((setting) => !setting.includes('='))) throw new Error('--set takes NAME=VALUE.');
    if (values.save && (values.only || values.set || values.against))
      throw new Error('--save records whole measures: drop --only, --set and --against.');
    const selection = {
      ...values,
      ...(values.list && { all: true, long: true }),
      names: positionals,
      only: values.only?.split(','),
      rounds: values.rounds && Number(values.rounds),
    };
    const selected = selectMeasures(measures, selection);
    if (values.against === undefined) return { options: values, chosen: selected };
    const commit = resolveCommit(values.against);
    const paired = selected.map((measure) => pairWith(commit, measure)).filter(({ targets }) => targets.length > 0);
    if (paired.length === 0) throw new Error('--against compares builds of Keyloom, but --only names only peers.');
    return { options: values, chosen: paired, commit };
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    process.exit(2);
  }
}

function describe({ suite, name, headline, long, contestants }) {
  const mark = (long && ' (long)') || (headline && ' (headline)') || '';
  return `${suite.padEnd(14)}${(name + mark).padEnd(34)}${Object.keys(contestants).join(', ')}`;
}
