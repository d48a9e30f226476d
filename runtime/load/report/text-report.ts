/** A report as text for a terminal or a log. */
import { printable } from '../../../actors/checks/printable.js';
import type { LoadReport } from '../results.js';
import { counted } from './figures.js';
import { COLUMNS, describeBreach, describeLoad, latencyNote, warningsOf } from './wording.js';

/** A table with a row for each run, then what limited each, and the thresholds that were missed. */
export function textReport(report: LoadReport): string {
  const findings = report.runs.flatMap((run) => [
    `${counted(run.threads, 'thread')}: ${run.limit.reason}`,
    ...warningsOf(run).map((warning) => `  ${warning}`),
    ...run.breaches.map((breach) => `  MISSED ${describeBreach(breach)}`),
  ]);
  const paragraphs = [
    [report.name, ...describeLoad(report)],
    table([COLUMNS.map(({ title }) => title), ...report.runs.map((run) => COLUMNS.map(({ of }) => of(run)))]),
    [...findings, latencyNote(report)],
    [report.passed ? 'Passed.' : 'Failed.'],
  ];
  return paragraphs.map((lines) => lines.map(oneLine).join('\n')).join('\n\n');
}

/** The last column is words, and the others are figures. */
function table(rows: readonly string[][]): string[] {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.map((row) =>
    row.map((cell, at) => (at === row.length - 1 ? cell : cell.padStart(widths[at]))).join('  '),
  );
}

/** An error's message may quote any data, and must not steer the terminal. */
function oneLine(line: string): string {
  return printable(line.replace(/\p{Cc}+/gu, ' '));
}
