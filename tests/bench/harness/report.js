// Lays results out as text for a terminal, or as Markdown.
import { findFigure, meansIn } from './targets.js';

export function formatText(result) {
  const { name, title, rounds, stolen, figures, targets, failures } = result;
  const figureRows = figures.map(({ contestant, figure, unit, median, min, max, spread }) => [
    `${contestant}.${figure}`,
    withUnit(median, unit),
    rounds > 1 ? `${digits(min)} to ${digits(max)}, spread ${percent(spread)}` : '',
  ]);
  const rows = [...figureRows, ...targets.filter(isMeasured).map(targetCells)];
  const conditions = [rounds > 1 ? `medians of ${rounds} rounds` : 'one round', stolenText(stolen)];
  return [
    `${name}: ${title} (${conditions.filter(Boolean).join(', ')})`,
    ...align(rows).map((cells) => `  ${cells.join('  ')}`.trimEnd()),
    ...failures.map(({ contestant, reason }) => `  FAILED ${contestant}: ${reason}`),
  ].join('\n');
}

/** The closing lines: each geometric mean, how many targets were met, and each that was not. */
export function formatTargets(results) {
  const means = meansIn(results).filter(isMeasured);
  const own = results.flatMap(({ name, targets }) => targets.filter(boundOf).map((target) => ({ name, ...target })));
  const targets = [...own, ...means];
  const unmet = targets.filter(({ verdict }) => verdict !== 'met');
  const rows = unmet.map((target) => [target.name, ...targetCells(target)]);
  return [
    ...means.map((mean) => `${mean.name}: ${targetCells(mean).join('  ')}\n`),
    `${targets.length - unmet.length} of ${targets.length} targets met.`,
    ...align(rows).map((cells) => `  ${cells.join('  ')}`.trimEnd()),
  ].join('\n');
}

/** One table for each suite, under its command. */
export function formatMarkdown(results) {
  const suites = [...new Set(results.map(({ suite }) => suite))];
  const tablesOf = (suite) => formatTables(results.filter((result) => result.suite === suite));
  return suites.map((suite) => `\`npm run bench -- ${suite}\`\n\n${tablesOf(suite)}`).join('\n\n');
}

/** One table for the results together, and one more for each that is a grid. */
function formatTables(results) {
  const means = meansIn(results).filter(isMeasured);
  const rows = [
    ...results.filter(({ isGrid }) => !isGrid).flatMap(markdownRows),
    ...means.flatMap((mean) => markdownRows({ name: mean.name, figures: [], targets: [mean], failures: [] })),
  ];
  const together = rows.length > 0 ? [markdownTable(['Measure', 'Figure', 'Median', 'Spread', 'Target'], rows)] : [];
  return [...together, ...results.filter(({ isGrid }) => isGrid).map(gridTable)].join('\n\n');
}

function gridTable({ name, figures }) {
  const [contestants, columns] = ['contestant', 'figure'].map((part) => [...new Set(figures.map((of) => of[part]))]);
  const rows = contestants.map((contestant) => [
    contestant,
    ...columns.map((column) => {
      const figure = findFigure(figures, `${contestant}.${column}`);
      return figure ? withUnit(figure.median, figure.unit) : '';
    }),
  ]);
  return markdownTable([`\`${name}\``, ...columns], rows);
}

function markdownRows({ name, rounds, stolen, figures, targets, failures }) {
  const rows = [
    ...figures.map(({ contestant, figure, unit, median, spread }) => [
      `${contestant}.${figure}`,
      withUnit(median, unit),
      rounds > 1 ? percent(spread) : '',
      '',
    ]),
    ...targets.map(targetCells).map(([label, value, verdict]) => [label, value && `**${value}**`, '', verdict]),
    ...failures.map(({ contestant, reason }) => [contestant, '', '', `FAILED: ${reason}`]),
  ];
  return rows.map((cells, index) => [[`\`${name}\``, stolenText(stolen)][index] ?? '', ...cells]);
}

export function markdownTable(titles, rows) {
  const [head, ...body] = align([titles, ...rows]);
  return [head, head.map((cell) => '-'.repeat(cell.length)), ...body]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

function targetCells(target) {
  const { of, over, inEveryRound, value, unit, verdict } = target;
  const label = `${of}${over ? ` / ${over}` : ''}${inEveryRound ? ', worst round' : ''}`;
  const bound = boundOf(target);
  const judgement = bound ? `${bound}: ${verdict === 'missed' ? 'MISSED' : verdict}` : '';
  return [label, isMeasured(target) ? withUnit(value, unit) : '', judgement];
}

function boundOf({ atLeast, atMost }) {
  const bounds = [atLeast !== undefined && `at least ${atLeast}`, atMost !== undefined && `at most ${atMost}`];
  return bounds.filter(Boolean).join(' and ');
}

function isMeasured({ verdict }) {
  return verdict !== 'not measured';
}

export function withUnit(value, unit) {
  return unit === '×' ? `${digits(value)}×` : `${digits(value)} ${unit}`.trimEnd();
}

export function digits(value) {
  return value.toLocaleString('en-US', value >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

function stolenText(share) {
  return share >= 0.005 ? `${percent(share)} stolen` : '';
}

function percent(share) {
  return Number.isFinite(share) ? `${Math.round(100 * share)}%` : '';
}

function align(rows) {
  const widthOf = (column) => Math.max(...rows.map((cells) => cells[column].length));
  return rows.map((cells) => cells.map((cell, column) => cell.padEnd(widthOf(column))));
}
