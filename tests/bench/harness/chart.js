// Draws the ratios to the peers as an SVG chart. The axis is logarithmic, so half as fast is as long a bar as twice.
import { comparisonsIn, times } from './comparisons.js';

const WIDTH = 900;
const MARGIN = 20;
const AXIS = { left: 290, right: 820, top: 92 };
const ROW_HEIGHT = 22;
const TICKS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

/** Light and dark. Blue and orange stay apart for the colour-blind, and a bar's direction says the same. */
const COLOURS = {
  paper: ['#ffffff', '#0d1117'],
  ink: ['#1f2328', '#e6edf3'],
  faint: ['#59636e', '#9198a1'],
  grid: ['#d8dee4', '#30363d'],
  faster: ['#4c8fe0', '#3b7dd0'],
  slower: ['#c2500a', '#f0883e'],
};

export function drawChart(results) {
  const bars = comparisonsIn(results);
  if (bars.length === 0) throw new Error('No recorded measure has a ratio for the chart.');
  const { ticks, xOf } = scaleFor(bars.map(({ ratio }) => ratio));

  const rows = [];
  let y = AXIS.top;
  for (const peer of new Set(bars.map(({ peer }) => peer))) {
    rows.push(text(MARGIN, (y += ROW_HEIGHT) - 4, peer, 'ink', 'font-weight="bold"'));
    for (const bar of bars.filter((of) => of.peer === peer)) rows.push(...drawBar(bar, (y += ROW_HEIGHT) - 4, xOf));
    y += 8;
  }

  const height = y + 36;
  const dark = Object.entries(COLOURS).map(([name, [, colour]]) => `.${name} { fill: ${colour} }`);
  const title = "Keyloom's rate as a multiple of each peer's";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="13">`,
    `<title>${title}</title>`,
    `<style>@media (prefers-color-scheme: dark) { ${dark.join(' ')} }</style>`,
    box(0, 0, WIDTH, height, 'paper'),
    text(MARGIN, 30, title, 'ink', 'font-size="17" font-weight="bold"'),
    ...drawLegend(54),
    ...ticks.flatMap((tick) => [
      box(xOf(tick) - 0.5, AXIS.top, 1, y - AXIS.top, tick === 1 ? 'faint' : 'grid'),
      ...[AXIS.top - 6, y + 16].map((at) => text(xOf(tick), at, `${tick}×`, 'faint', 'text-anchor="middle"')),
    ]),
    ...rows,
    '</svg>\n',
  ].join('\n');
}

/** The axis ends at the ticks around the values, and always has a side for losses. */
function scaleFor(values) {
  const [least, most] = [Math.min(0.5, ...values), Math.max(2, ...values)];
  const low = TICKS.findLast((tick) => tick <= least) ?? least;
  const high = TICKS.find((tick) => tick >= most) ?? most;
  return {
    ticks: TICKS.filter((tick) => tick >= low && tick <= high),
    xOf: (value) => AXIS.left + ((AXIS.right - AXIS.left) * Math.log(value / low)) / Math.log(high / low),
  };
}

function drawBar({ workload, ratio, isMean }, y, xOf) {
  const [one, end] = [xOf(1), xOf(ratio)];
  return [
    text(MARGIN + 12, y, workload, 'ink', isMean ? 'font-weight="bold"' : ''),
    box(Math.min(one, end), y - 11, Math.abs(end - one), 13, ratio < 1 ? 'slower' : 'faster'),
    text(WIDTH - MARGIN, y, times(ratio), ratio < 1 ? 'slower' : 'ink', 'text-anchor="end" font-weight="bold"'),
  ];
}

function drawLegend(y) {
  const entries = [
    ['faster', 'Faster'],
    ['slower', 'Slower'],
  ];
  return entries.flatMap(([colour, label], place) => [
    box(MARGIN + 90 * place, y - 11, 18, 13, colour),
    text(MARGIN + 90 * place + 24, y, label, 'faint'),
  ]);
}

function box(x, y, width, height, colour) {
  return `<rect x="${x.toFixed(1)}" y="${y}" width="${width.toFixed(1)}" height="${height}" ${paint(colour)}/>`;
}

function text(x, y, content, colour, attributes = '') {
  const escaped = content.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x.toFixed(1)}" y="${y}" ${paint(colour)} ${attributes}>${escaped}</text>`;
}

/** The light colour is an attribute, so that it holds in viewers that know no style sheets. */
function paint(colour) {
  return `class="${colour}" fill="${COLOURS[colour][0]}"`;
}
