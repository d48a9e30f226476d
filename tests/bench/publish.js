// `npm run bench:report`: draws the chart, and rewrites the figures in the manual, from results.json.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { drawChart } from './harness/chart.js';
import { fillPage, formatHardware } from './harness/page.js';
import { formatMarkdown } from './harness/report.js';
import { readRecords, resultOf, writeFormatted } from './harness/results.js';
import { loadMeasures } from './harness/suites.js';

const pathOf = (name) => fileURLToPath(new URL(`../../${name}`, import.meta.url));
const PAGES = ['README.md', 'docs/performance.md'].map(pathOf);
const CHART = pathOf('docs/performance.svg');
/** The order of the tables and the chart: whole jobs, and then single actors. Other suites follow. */
const FIRST_SUITES = ['nexmark', 'jobs', 'tally', 'fraud', 'peers'];

try {
  const { print } = parseArgs({ options: { print: { type: 'boolean' } } }).values;
  const results = recordedResults(await loadMeasures());
  if (print) {
    console.log(`${formatHardware(results)}\n\n${formatMarkdown(results)}`);
  } else {
    // One command retakes all of these, so the manual never mixes old figures with new.
    const headlines = results.filter(({ headline }) => headline);
    for (const page of PAGES) await writeFormatted(page, fillPage(readFileSync(page, 'utf8'), headlines));
    writeFileSync(CHART, drawChart(headlines));
  }
} catch (error) {
  console.error(`${error.message}\n\nUsage: npm run bench:report -- [--print]`);
  process.exit(2);
}

function recordedResults(measures) {
  const records = readRecords();
  const placeOf = ({ suite }) => [...FIRST_SUITES, suite].indexOf(suite);
  const recorded = measures.filter(({ name }) => name in records).sort((a, b) => placeOf(a) - placeOf(b));
  if (recorded.length === 0) throw new Error('No figures are recorded. Run npm run bench -- --save first.');
  return recorded.map((measure) => ({ ...records[measure.name], ...resultOf(measure, records[measure.name]) }));
}
