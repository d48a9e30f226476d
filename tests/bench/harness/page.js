// Fills the marked places of the manual with figures, and leaves the prose around them alone.
import { comparisonsIn, times } from './comparisons.js';
import { markdownTable, withUnit } from './report.js';
import { findFigure } from './targets.js';

const PLACE = /(<!-- figures: ([^>]*?) -->)[^]*?(<!-- end -->)/g;
const FORMATS = { hardware: formatHardware, peers: formatPeers, ranges: formatRanges, latency: formatLatency };

/** A place lies between `<!-- figures: FORMAT -->` and `<!-- end -->`. Each result has its machine and versions. */
export function fillPage(page, results) {
  return page.replace(PLACE, (whole, opening, name, closing) => {
    if (whole.includes('<!-- figures:', 1)) throw new Error(`${opening} has no <!-- end -->.`);
    if (!Object.hasOwn(FORMATS, name))
      throw new Error(`The page asks for "${name}", which is none of ${Object.keys(FORMATS).join(', ')}.`);
    return [opening, FORMATS[name](results), closing].join('\n\n');
  });
}

export function formatHardware(results) {
  const [machines, versions] = ['machine', 'versions'].map((part) => [...new Set(results.flatMap((of) => of[part]))]);
  return `Measured on ${machines.join(', and on ')}.${versions.length > 0 ? ` Peers: ${versions.join(', ')}.` : ''}`;
}

/** Every comparison, with the two medians behind it. */
function formatPeers(results) {
  const rows = comparisonsIn(results).map(({ peer, workload, ours, theirs, ratio, measure }, place, all) => [
    peer === all[place - 1]?.peer ? '' : peer,
    workload,
    withUnit(ours.median, ours.unit),
    withUnit(theirs.median, theirs.unit),
    ratioCell(ratio),
    `\`${measure}\``,
  ]);
  return markdownTable(['Beside', 'Workload', 'Keyloom', 'Peer', 'Ratio', 'Measure'], rows);
}

/** The worst and the best comparison with each peer. */
function formatRanges(results) {
  const comparisons = comparisonsIn(results);
  const cell = ({ ratio, workload }) => `${ratioCell(ratio)} (${workload})`;
  const rows = [...new Set(comparisons.map(({ peer }) => peer))].map((peer) => {
    const [worst, ...others] = comparisons.filter((of) => of.peer === peer).sort((a, b) => a.ratio - b.ratio);
    return [peer, cell(worst), others.length > 0 ? cell(others.at(-1)) : 'The same workload'];
  });
  return markdownTable(['Beside', 'Lowest measured', 'Highest measured'], rows);
}

function formatLatency(results) {
  const figures = results.find(({ name }) => name === 'latency-100k')?.figures;
  if (!figures) throw new Error('No latency is recorded. Run npm run bench -- latency-100k --save first.');
  const [rate, median, p99] = ['rate', 'median', 'p99']
    .map((name) => findFigure(figures, `keyloom.${name}`))
    .map(({ median, unit }) => withUnit(median, unit));
  return `At ${rate}, half its top rate, the checkpointed tally has a median latency of ${median} and a p99 of ${p99} (\`latency-100k\`).`;
}

function ratioCell(ratio) {
  return `**${times(ratio)}${ratio < 1 ? ', slower' : ''}**`;
}
