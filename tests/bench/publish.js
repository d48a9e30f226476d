// `npm run bench:report`: draws the chart and rewrites the tables of docs/performance.md from results.json.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { drawChart } from './harness/chart.js';
import { fillPage, formatHardware } from './harness/page.js';
import { formatMarkdown, formatSummary } from './harness/report.js';
import { readRecords, resultOf, writeFormatted } from './harness/results.js';
import { loadMeasures } from './harness/suites.js';

const [PAGE, CHART] = ['md', 'svg'].map((end) =>
  fileURLToPath(new URL(`../../docs/performance.${end}`, import.meta.url)),
);
/** The order of the summary and the chart, from the simplest workload on. Other suites follow. */
const FIRST_SUITES = ['tally', 'fraud', 'peers'];

try {
  const { print } = parseArgs({ options: { print: { type: 'boolean' } } }).values;
  const measures = await loadMeasures();
  const results = recordedResults(measures);
  if (print) {
    const summary = formatSummary(results.filter(({ headline }) => headline));
    console.log([formatHardware(results), summary, formatMarkdown(results)].join('\n\n'));
  } else {
    await writeFormatted(PAGE, fillPage(readFileSync(PAGE, 'utf8'), measures, results));
    writeFileSync(CHART, drawChart(results));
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
