// Fills the marked places of the manual with figures, and leaves the prose around them alone.
import { comparisonsIn, times } from './comparisons.js';
import { markdownTable, withUnit } from './report.js';
import { findFigure } from './targets.js';

const PLACE = /(<!-- figures: ([^>]*?) -->)[^]*?(<!-- end -->)/g;
/** Its jobs differ so much in kind that the summary gives each of them. */
const ITEMIZED_SUITE = 'jobs';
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
    ...[ours, theirs].map((figure) => (figure ? withUnit(figure.median, figure.unit) : '')),
    ratioCell(ratio),
    `\`${measure}\``,
  ]);
  return markdownTable(['Beside', 'Workload', 'Keyloom', 'Peer', 'Ratio', 'Measure'], rows);
}

/** A row for each peer: the geometric mean if it has one, and then the worst and the best comparison. */
function formatRanges(results) {
  const comparisons = comparisonsIn(results);
  const cell = ({ ratio, workload }) => `${ratioCell(ratio)} (${workload})`;
  const rows = [...new Set(comparisons.map(({ peer }) => peer))].map((peer) => {
    const own = comparisons.filter((of) => of.peer === peer);
    if (own[0].suite === ITEMIZED_SUITE) return [peer, own.map(cell).join(', ')];
    const [worst, ...others] = own.filter(({ isMean }) => !isMean).sort((a, b) => a.ratio - b.ratio);
    const range = [worst, ...others.slice(-1)].map(cell).join(' to ');
    return [peer, own[0].isMean ? `${cell(own[0])}, from ${range}` : range];
  });
  return markdownTable(['Beside', 'Ratio'], rows);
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
